{{/* The labels that select the scheduler's pods. A Deployment's selector can never change. */}}
{{- define "gradstable.selector" -}}
app.kubernetes.io/name: gradstable
app.kubernetes.io/instance: {{ .Values.schedulerName | quote }}
{{- end }}

{{/* The metadata of a cluster-wide object. */}}
{{- define "gradstable.clusterMetadata" -}}
name: {{ .Values.schedulerName | quote }}
labels:
  {{- include "gradstable.selector" . | nindent 2 }}
{{- end }}

{{/* The metadata of an object in the release's namespace. */}}
{{- define "gradstable.metadata" -}}
namespace: {{ .Release.Namespace | quote }}
{{ include "gradstable.clusterMetadata" . }}
{{- end }}

{{/* The subjects of a binding to the scheduler's service account. */}}
{{- define "gradstable.subjects" -}}
- kind: ServiceAccount
  namespace: {{ .Release.Namespace | quote }}
  name: {{ .Values.schedulerName | quote }}
{{- end }}

{{/* The same account, as a FlowSchema names it. */}}
{{- define "gradstable.flowSubjects" -}}
- kind: ServiceAccount
  serviceAccount:
    namespace: {{ .Release.Namespace | quote }}
    name: {{ .Values.schedulerName | quote }}
{{- end }}

{{- define "gradstable.image" -}}
{{- with .Values.image }}
{{- if .digest }}{{ .repository }}@{{ .digest }}{{ else }}{{ .repository }}:{{ .tag | default $.Chart.AppVersion }}{{ end }}
{{- end }}
{{- end }}

{{/* "helm upgrade --reuse-values" leaves out the defaults of values that the release lacks. */}}
{{- define "gradstable.webhookPort" -}}
{{ .Values.admissionWebhook.port | default 10250 }}
{{- end }}
