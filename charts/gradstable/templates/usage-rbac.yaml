{{- $reads := false }}
{{- range (include "gradstable.config" . | fromYaml).profiles }}
  {{- range .pluginConfig }}
    {{- $usage := get (.args | default dict) "usage" }}
    {{- if and (eq .name "GradStable") (kindIs "map" $usage) }}
      {{- $reads = or $reads (eq ($usage.source | default "MetricsAPI") "MetricsAPI") }}
    {{- end }}
  {{- end }}
{{- end }}
{{- if $reads -}}
# Only a scheduler that takes measured use from the Metrics API may read it.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ .Values.schedulerName }}-usage
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
rules:
  - apiGroups: [metrics.k8s.io]
    resources: [nodes, pods]
    verbs: [list]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ .Values.schedulerName }}-usage
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ .Values.schedulerName }}-usage
subjects:
  {{- include "gradstable.subjects" . | nindent 2 }}
{{- end }}
