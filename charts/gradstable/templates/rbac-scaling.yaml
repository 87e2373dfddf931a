{{- /* These rights follow consolidate.requestNodes and consolidate.steerScaleIn. */}}
{{- $steers := false }}
{{- range (include "gradstable.config" . | fromYaml).profiles }}
{{- $name := printf "%s-nodes" .schedulerName }}
{{- range .pluginConfig }}
{{- if and (eq .name "GradStable") (kindIs "map" (.args | default dict).consolidate) }}
{{- $steers = or $steers .args.consolidate.steerScaleIn }}
{{- with .args.consolidate.requestNodes }}
---
# It owns the placeholders, so that they go when it does.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  namespace: {{ $.Release.Namespace | quote }}
  name: {{ $name }}
  labels:
    {{- include "gradstable.selector" $ | nindent 4 }}
rules:
  - apiGroups: [rbac.authorization.k8s.io]
    resources: [roles]
    resourceNames: [{{ $name }}]
    verbs: [get]
  - apiGroups: [""]
    resources: [pods]
    verbs: [create]
  # Buffers that an earlier configuration left are deleted.
  - apiGroups: [autoscaling.x-k8s.io]
    resources: [capacitybuffers]
    verbs: [list, delete{{ if eq . "CapacityBuffer" }}, create, patch{{ end }}]
  {{- if eq . "CapacityBuffer" }}
  - apiGroups: [""]
    resources: [podtemplates]
    verbs: [create, patch]
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  namespace: {{ $.Release.Namespace | quote }}
  name: {{ $name }}
  labels:
    {{- include "gradstable.selector" $ | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: {{ $name }}
subjects:
  {{- include "gradstable.subjects" $ | nindent 2 }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}
{{- if $steers }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ .Values.schedulerName }}-scale-in
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
rules:
  # Setting a pod's deletion cost.
  - apiGroups: [""]
    resources: [pods]
    verbs: [patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ .Values.schedulerName }}-scale-in
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ .Values.schedulerName }}-scale-in
subjects:
  {{- include "gradstable.subjects" . | nindent 2 }}
{{- end }}
