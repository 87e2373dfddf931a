apiVersion: v1
kind: ConfigMap
metadata:
  namespace: {{ .Release.Namespace | quote }}
  name: {{ include "gradstable.configName" . }}
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
immutable: true
data:
  scheduler-config.yaml: |
    {{- include "gradstable.config" . | nindent 4 }}
