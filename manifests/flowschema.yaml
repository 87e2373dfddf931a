# Generated from charts/gradstable by `make manifests`. Do not edit.
---
# The API server's own schemas give these priorities to kube-scheduler by its user name. Any other
# service account gets workload-low, where a busy controller can hold up bindings and the lease.
apiVersion: flowcontrol.apiserver.k8s.io/v1
kind: FlowSchema
metadata:
  name: gradstable-lease
  labels:
    app.kubernetes.io/name: gradstable
    app.kubernetes.io/instance: "gradstable"
spec:
  priorityLevelConfiguration: {name: leader-election}
  matchingPrecedence: 100
  distinguisherMethod: {type: ByUser}
  rules:
    - subjects:
        - kind: ServiceAccount
          serviceAccount:
            namespace: "gradstable-system"
            name: "gradstable"
      resourceRules:
        - apiGroups: [coordination.k8s.io]
          resources: [leases]
          namespaces: ["gradstable-system"]
          verbs: [get, create, update]
---
apiVersion: flowcontrol.apiserver.k8s.io/v1
kind: FlowSchema
metadata:
  name: gradstable-requests
  labels:
    app.kubernetes.io/name: gradstable
    app.kubernetes.io/instance: "gradstable"
spec:
  priorityLevelConfiguration: {name: workload-high}
  matchingPrecedence: 800
  distinguisherMethod: {type: ByNamespace}
  rules:
    - subjects:
        - kind: ServiceAccount
          serviceAccount:
            namespace: "gradstable-system"
            name: "gradstable"
      resourceRules:
        - apiGroups: ["*"]
          resources: ["*"]
          namespaces: ["*"]
          clusterScope: true
          verbs: ["*"]
