# Two pools. One general node is hot with replicas that may move, and one with a pod that may not.
apiVersion: v1
kind: List
items:
- apiVersion: v1
  kind: Node
  metadata:
    name: general-1
    labels: {kubernetes.io/hostname: general-1, topology.kubernetes.io/zone: a}
  status: &node
    allocatable: {cpu: "8", memory: 32Gi, pods: "110"}
- apiVersion: v1
  kind: Node
  metadata:
    name: general-2
    labels: {kubernetes.io/hostname: general-2, topology.kubernetes.io/zone: a}
  status: *node
- apiVersion: v1
  kind: Node
  metadata:
    name: general-3
    labels: {kubernetes.io/hostname: general-3, topology.kubernetes.io/zone: b}
  status: *node
- apiVersion: v1
  kind: Node
  metadata:
    name: general-4
    labels: {kubernetes.io/hostname: general-4, topology.kubernetes.io/zone: b}
  status: *node
- apiVersion: v1
  kind: Node
  metadata:
    name: general-5
    labels: {kubernetes.io/hostname: general-5, topology.kubernetes.io/zone: a}
  status: *node
- apiVersion: v1
  kind: Node
  metadata:
    name: general-6
    labels: {kubernetes.io/hostname: general-6, topology.kubernetes.io/zone: b}
  status: *node
- apiVersion: v1
  kind: Node
  metadata:
    name: database
    labels: {kubernetes.io/hostname: database, topology.kubernetes.io/zone: a}
  spec: {taints: [{key: database, effect: NoSchedule}]}
  status: *node
- apiVersion: apps/v1
  kind: ReplicaSet
  metadata: {name: web, namespace: shop, uid: web}
  spec:
    replicas: 4
    selector: {matchLabels: {app: web}}
    template:
      metadata: {labels: {app: web}}
      spec: &web
        containers: [{name: main, resources: {requests: {cpu: 1800m, memory: 2Gi}}}]
- apiVersion: v1
  kind: Pod
  metadata:
    name: web-1
    namespace: shop
    creationTimestamp: "2020-01-01T00:00:00Z"
    labels: {app: web}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: web, uid: web, controller: true}]
  spec: {<<: *web, nodeName: general-1}
  status: &ready {phase: Running, conditions: [{type: Ready, status: "True"}]}
- apiVersion: v1
  kind: Pod
  metadata:
    name: web-2
    namespace: shop
    creationTimestamp: "2020-01-02T00:00:00Z"
    labels: {app: web}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: web, uid: web, controller: true}]
  spec: {<<: *web, nodeName: general-1}
  status: *ready
- apiVersion: v1
  kind: Pod
  metadata:
    name: web-3
    namespace: shop
    creationTimestamp: "2020-01-03T00:00:00Z"
    labels: {app: web}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: web, uid: web, controller: true}]
  spec: {<<: *web, nodeName: general-1}
  status: *ready
- apiVersion: v1
  kind: Pod
  metadata:
    name: web-4
    namespace: shop
    creationTimestamp: "2020-01-04T00:00:00Z"
    labels: {app: web}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: web, uid: web, controller: true}]
  spec: {<<: *web, nodeName: general-1}
  status: *ready
- apiVersion: v1
  kind: Pod
  metadata: {name: bare, namespace: shop, creationTimestamp: "2020-01-05T00:00:00Z"}
  spec:
    nodeName: general-3
    containers: [{name: main, resources: {requests: {cpu: "7", memory: 4Gi}}}]
  status: *ready
- apiVersion: v1
  kind: Pod
  metadata: {name: db, namespace: shop, creationTimestamp: "2020-01-06T00:00:00Z"}
  spec:
    nodeName: database
    tolerations: [{key: database, operator: Exists}]
    nodeSelector: {kubernetes.io/hostname: database}
    containers: [{name: main, resources: {requests: {cpu: "1", memory: 4Gi}}}]
  status: *ready
- apiVersion: apps/v1
  kind: ReplicaSet
  metadata: {name: api, namespace: shop, uid: api}
  spec:
    replicas: 2
    selector: {matchLabels: {app: api}}
    template:
      metadata: {labels: {app: api}}
      spec: &api
        containers: [{name: main, resources: {requests: {cpu: 400m, memory: 1Gi}}}]
- apiVersion: v1
  kind: Pod
  metadata:
    name: api-2
    namespace: shop
    creationTimestamp: "2020-02-02T00:00:00Z"
    labels: {app: api}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: api, uid: api, controller: true}]
  spec: {<<: *api, nodeName: general-2}
  status: *ready
- apiVersion: v1
  kind: Pod
  metadata:
    name: api-4
    namespace: shop
    creationTimestamp: "2020-02-04T00:00:00Z"
    labels: {app: api}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: api, uid: api, controller: true}]
  spec: {<<: *api, nodeName: general-4}
  status: *ready
- apiVersion: apps/v1
  kind: ReplicaSet
  metadata: {name: cart, namespace: shop, uid: cart}
  spec:
    replicas: 2
    selector: {matchLabels: {app: cart}}
    template:
      metadata: {labels: {app: cart}}
      spec: &cart
        containers: [{name: main, resources: {requests: {cpu: 400m, memory: 1Gi}}}]
- apiVersion: v1
  kind: Pod
  metadata:
    name: cart-5
    namespace: shop
    creationTimestamp: "2020-02-05T00:00:00Z"
    labels: {app: cart}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: cart, uid: cart, controller: true}]
  spec: {<<: *cart, nodeName: general-5}
  status: *ready
- apiVersion: v1
  kind: Pod
  metadata:
    name: cart-6
    namespace: shop
    creationTimestamp: "2020-02-06T00:00:00Z"
    labels: {app: cart}
    ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: cart, uid: cart, controller: true}]
  spec: {<<: *cart, nodeName: general-6}
  status: *ready
