# Generated from charts/gradstable by `make manifests`. Do not edit.
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicy
metadata:
  name: "gradstable"
  labels:
    app.kubernetes.io/name: gradstable
    app.kubernetes.io/instance: "gradstable"
spec:
  # If the policy fails, the pod goes to the default scheduler and is not refused.
  failurePolicy: Ignore
  reinvocationPolicy: Never
  matchConstraints:
    resourceRules:
      - apiGroups: [""]
        apiVersions: [v1]
        operations: [CREATE]
        resources: [pods]
    namespaceSelector:
      matchExpressions:
        - key: gradstable.github.io/scheduler
          operator: In
          values: ["gradstable"]
        # The scheduler's own pods cannot wait for it to place them.
        - key: kubernetes.io/metadata.name
          operator: NotIn
          values: ["gradstable-system"]
    # The API server fills in default-scheduler before admission, so a pod that wants it says so here.
    objectSelector:
      matchExpressions:
        - key: gradstable.github.io/scheduler
          operator: NotIn
          values: [default-scheduler]
  matchConditions:
    - name: not-in-a-system-namespace
      expression: "!request.namespace.startsWith('kube-')"
    - name: names-no-other-scheduler
      expression: object.spec.schedulerName == 'default-scheduler'
    - name: not-on-a-node-already
      expression: object.spec.?nodeName.orValue('') == ''
    - name: not-of-a-daemonset
      expression: "!object.metadata.?ownerReferences.orValue([]).exists(owner, owner.kind == 'DaemonSet')"
  mutations:
    - patchType: JSONPatch
      jsonPatch:
        expression: "[JSONPatch{op: 'replace', path: '/spec/schedulerName', value: 'gradstable'}]"
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicyBinding
metadata:
  name: "gradstable"
  labels:
    app.kubernetes.io/name: gradstable
    app.kubernetes.io/instance: "gradstable"
spec:
  policyName: "gradstable"
