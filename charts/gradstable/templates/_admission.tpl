{{/* What both policies apply to: the new pods of namespaces that have opted in. */}}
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
  namespaceSelector:
    matchExpressions:
      - key: gradstable.github.io/scheduler
        operator: In
        values: [{{ .Values.schedulerName | quote }}]
      # The scheduler's own pods cannot wait for it to place them.
      - key: kubernetes.io/metadata.name
        operator: NotIn
        values: {{ prepend (.Values.admissionPolicy.excludedNamespaces | default list) .Release.Namespace | toJson }}
  # The API server fills in default-scheduler before admission, so a pod that wants it says so here.
  objectSelector:
    matchExpressions:
      - key: gradstable.github.io/scheduler
        operator: NotIn
        values: [default-scheduler]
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
