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
  # If the policy fails, the pod is left as it is, and is not refused.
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
    # All pods of a group must have one scheduler, and that must know the group.
    - name: not-of-a-pod-group
      expression: "!has(dyn(object).spec.schedulingGroup)"
    # Two schedulers can allocate one device twice, so all such pods stay with the default one.
    - name: claims-no-device
      expression: size(object.spec.?resourceClaims.orValue([])) == 0
    - name: not-kept-for-a-device-class
      expression: object.metadata.?annotations[?'gradstable.github.io/opt-in'].orValue('') != 'kept-for-its-devices'
    # HAMi's webhook sends a pod with a share of a device to HAMi's scheduler, unless it names another.
    - name: shares-no-device
      expression: >-
        !(object.spec.containers + object.spec.?initContainers.orValue([])).exists(c,
        c.?resources.?limits.orValue({}).exists(name,
        name in [] ||
        name.matches('(?i)/(gpu-?|dcu|hcu)(mem|core|num)|[-/.](vgpu|sgpu|vmlu|smlu|vgcu|vxpu|vcuda|vcore|vmem)|^huawei[.]com/.*-memory$|^nvidia[.]com/priority$')))
    - name: has-no-wish-for-hami
      expression: "!object.metadata.?annotations.orValue({}).exists(key, key.matches('^hami[.]io/|/(no)?use-gpu'))"
  mutations:
    - patchType: JSONPatch
      jsonPatch:
        expression: >-
          [JSONPatch{op: 'replace', path: '/spec/schedulerName', value: 'gradstable'},
          has(object.metadata.annotations) ?
          JSONPatch{op: 'add', path: '/metadata/annotations/gradstable.github.io~1opt-in', value: 'by-namespace'} :
          JSONPatch{op: 'add', path: '/metadata/annotations', value: {'gradstable.github.io/opt-in': 'by-namespace'}}]
---
# An extended resource may stand for a device claim. Only the DeviceClasses tell, so this policy runs
# once for each. The API server runs the two policies in any order: this one either undoes the first,
# or keeps it from running. It leaves alone a pod that names a scheduler by itself.
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicy
metadata:
  name: gradstable.devices
  labels:
    app.kubernetes.io/name: gradstable
    app.kubernetes.io/instance: "gradstable"
spec:
  paramKind: {apiVersion: resource.k8s.io/v1, kind: DeviceClass}
  # If the policy fails, the pod is left as it is, and is not refused.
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
    - name: asks-for-this-class
      expression: >-
        (object.spec.containers + object.spec.?initContainers.orValue([])).exists(c,
        c.?resources.?limits.orValue({}).exists(name,
        name == params.?spec.?extendedResourceName.orValue('') ||
        name == 'deviceclass.resource.kubernetes.io/' + params.metadata.name))
    - name: names-no-scheduler-by-itself
      expression: >-
        object.spec.schedulerName == 'default-scheduler' ||
        object.spec.schedulerName == 'gradstable' &&
        object.metadata.?annotations[?'gradstable.github.io/opt-in'].orValue('') == 'by-namespace'
  mutations:
    - patchType: JSONPatch
      jsonPatch:
        expression: >-
          [JSONPatch{op: 'replace', path: '/spec/schedulerName', value: 'default-scheduler'},
          has(object.metadata.annotations) ?
          JSONPatch{op: 'add', path: '/metadata/annotations/gradstable.github.io~1opt-in', value: 'kept-for-its-devices'} :
          JSONPatch{op: 'add', path: '/metadata/annotations', value: {'gradstable.github.io/opt-in': 'kept-for-its-devices'}}]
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
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicyBinding
metadata:
  name: gradstable.devices
  labels:
    app.kubernetes.io/name: gradstable
    app.kubernetes.io/instance: "gradstable"
spec:
  policyName: gradstable.devices
  paramRef:
    selector: {}
    parameterNotFoundAction: Allow
