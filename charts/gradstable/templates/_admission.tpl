{{/* The values of the way in which namespaces opt in, as YAML. */}}
{{- define "gradstable.optIn" -}}
{{- if and .Values.admissionPolicy.enabled (.Values.admissionWebhook).enabled }}
  {{- fail "enable admissionWebhook or admissionPolicy, not both: the policy would go on sending pods to a scheduler that is down" }}
{{- end }}
{{- toYaml ((.Values.admissionWebhook).enabled | default false | ternary .Values.admissionWebhook .Values.admissionPolicy) }}
{{- end }}

{{/* The namespaces that have opted in, and their pods that have not opted out. */}}
{{- define "gradstable.optInSelectors" -}}
namespaceSelector:
  matchExpressions:
    - key: gradstable.github.io/scheduler
      operator: In
      values: [{{ .Values.schedulerName | quote }}]
    # The scheduler's own pods cannot wait for it to place them.
    - key: kubernetes.io/metadata.name
      operator: NotIn
      values: {{ prepend ((include "gradstable.optIn" . | fromYaml).excludedNamespaces | default list) .Release.Namespace | toJson }}
# The API server fills in default-scheduler before admission, so a pod that wants it says so here.
objectSelector:
  matchExpressions:
    - key: gradstable.github.io/scheduler
      operator: NotIn
      values: [default-scheduler]
{{- end }}

{{/* The pods among those that are sent to the scheduler. It evaluates these too, before it moves a pod. */}}
{{- define "gradstable.optInConditions" -}}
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
      name in {{ (include "gradstable.optIn" . | fromYaml).excludedResources | default list | toJson }} ||
      name.matches('(?i)/(gpu-?|dcu|hcu)(mem|core|num)|[-/.](vgpu|sgpu|vmlu|smlu|vgcu|vxpu|vcuda|vcore|vmem)|^huawei[.]com/.*-memory$|^nvidia[.]com/priority$')))
  - name: has-no-wish-for-hami
    expression: "!object.metadata.?annotations.orValue({}).exists(key, key.matches('^hami[.]io/|/(no)?use-gpu'))"
{{- end }}

{{/* What both policies apply to. */}}
{{- define "gradstable.optedIn" -}}
# If the policy fails, the pod is left as it is, and is not refused.
failurePolicy: Ignore
reinvocationPolicy: Never
matchConstraints:
  resourceRules:
    - apiGroups: [""]
      apiVersions: [v1]
      operations: [CREATE]
      resources: [pods]
  {{- include "gradstable.optInSelectors" . | nindent 2 }}
{{- end }}

{{/* Sets a pod's scheduler, the first argument, and notes why, the second. */}}
{{- define "gradstable.assign" -}}
mutations:
  - patchType: JSONPatch
    jsonPatch:
      expression: >-
        [JSONPatch{op: 'replace', path: '/spec/schedulerName', value: '{{ first . }}'},
        has(object.metadata.annotations) ?
        JSONPatch{op: 'add', path: '/metadata/annotations/gradstable.github.io~1opt-in', value: '{{ last . }}'} :
        JSONPatch{op: 'add', path: '/metadata/annotations', value: {'gradstable.github.io/opt-in': '{{ last . }}'}}]
{{- end }}
