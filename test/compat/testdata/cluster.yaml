# A small cluster whose pods crowd one node. Each node has one thing special.
apiVersion: v1
kind: List
items:
- apiVersion: v1
  kind: Node
  metadata:
    name: busy
    labels: {kubernetes.io/hostname: busy}
  status: &status
    allocatable: {cpu: "8", memory: 32Gi, pods: "110"}
- apiVersion: v1
  kind: Node
  metadata:
    name: idle
    labels: {kubernetes.io/hostname: idle}
  status: *status
- apiVersion: v1
  kind: Node
  metadata:
    name: ssd
    labels: {kubernetes.io/hostname: ssd, disk: ssd}
  status: *status
- apiVersion: v1
  kind: Node
  metadata:
    name: tainted
    labels: {kubernetes.io/hostname: tainted}
  spec:
    taints: [{key: dedicated, effect: NoSchedule}]
  status: *status
- apiVersion: v1
  kind: Pod
  metadata:
    name: agent
    namespace: kube-system
    ownerReferences: [{apiVersion: apps/v1, kind: DaemonSet, name: agent, controller: true}]
  spec:
    nodeName: ssd
    containers: [{name: main, resources: {requests: {cpu: "1", memory: 1Gi}}}]
- apiVersion: v1
  kind: Pod
  metadata: {name: db, creationTimestamp: "2026-01-01T00:00:00Z"}
  spec:
    nodeName: ssd
    nodeSelector: {disk: ssd}
    volumes: [{name: data, persistentVolumeClaim: {claimName: data}}]
    containers: [{name: main, resources: {requests: {cpu: "2", memory: 4Gi}}}]
- apiVersion: v1
  kind: Pod
  metadata: {name: web-1, creationTimestamp: "2026-01-02T00:00:00Z"}
  spec: &web
    schedulerName: gradstable
    nodeName: busy
    containers: [{name: main, resources: {requests: {cpu: "4", memory: 2Gi}}}]
- apiVersion: v1
  kind: Pod
  metadata: {name: web-2, creationTimestamp: "2026-01-03T00:00:00Z"}
  spec: *web
- apiVersion: v1
  kind: Pod
  metadata: {name: job}
  spec: *web
  status: {phase: Succeeded}
- apiVersion: v1
  kind: Pod
  metadata: {name: giant, creationTimestamp: "2026-01-04T00:00:00Z"}
  spec:
    containers: [{name: main, resources: {requests: {cpu: "16"}}}]
