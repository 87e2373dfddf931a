{{- /* These rights follow the configuration, wherever it sets rebalance. */}}
{{- $mode := "" }}
{{- $surge := false }}
{{- range (include "gradstable.config" . | fromYaml).profiles }}
  {{- range .pluginConfig }}
    {{- if and (eq .name "GradStable") (kindIs "map" (.args | default dict).rebalance) }}
      {{- $mode = .args.rebalance.mode | default "DryRun" }}
      {{- $surge = .args.rebalance.surge }}
    {{- end }}
  {{- end }}
{{- end }}
{{- if $mode }}
{{- $name := printf "%s-rebalance" .Values.schedulerName }}
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ $name }}
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
rules:
  # Foreseeing whether a replacement will come to this scheduler.
  - apiGroups: [admissionregistration.k8s.io]
    resources: [mutatingadmissionpolicies, mutatingadmissionpolicybindings]
    resourceNames:
      {{- range (include "gradstable.config" . | fromYaml).profiles }}
      - {{ .schedulerName | quote }}
      {{- end }}
    verbs: [get]
  - apiGroups: [admissionregistration.k8s.io]
    resources: [mutatingwebhookconfigurations]
    resourceNames:
      {{- range (include "gradstable.config" . | fromYaml).profiles }}
      - zz-{{ .schedulerName }}
      {{- end }}
    verbs: [get]
  {{- if eq $mode "Evict" }}
  - apiGroups: [""]
    resources: [pods/eviction]
    verbs: [create]
  # Seeing that an autoscaler is adding a node for a pod that waits.
  - apiGroups: [""]
    resources: [events]
    verbs: [list]
  {{- if $surge }}
  # Taking a pod from its ReplicaSet, which then starts the replacement.
  - apiGroups: [""]
    resources: [pods]
    verbs: [patch]
  {{- end }}
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ $name }}
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ $name }}
subjects:
  {{- include "gradstable.subjects" . | nindent 2 }}
{{- if eq $mode "Evict" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  namespace: {{ .Release.Namespace | quote }}
  name: {{ $name }}
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
rules:
  # The record of moves, which one leader hands to the next.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [{{ printf "%s-moves" .Values.schedulerName | quote }}]
    verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  namespace: {{ .Release.Namespace | quote }}
  name: {{ $name }}
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: {{ $name }}
subjects:
  {{- include "gradstable.subjects" . | nindent 2 }}
{{- end }}
{{- end }}
