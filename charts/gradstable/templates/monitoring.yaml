{{- /* An upgrade with --reuse-values from an older chart has no such values. */}}
{{- $monitoring := .Values.monitoring | default dict }}
{{- $name := .Values.schedulerName }}
{{- if dig "serviceMonitor" "enabled" false $monitoring }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "gradstable.metadata" . | nindent 2 }}
    {{- with $monitoring.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  selector:
    matchLabels:
      {{- include "gradstable.selector" . | nindent 6 }}
  endpoints:
    # Prometheus' own account needs the role {{ $name }}-metrics-reader, or the same right.
    - port: https
      scheme: https
      bearerTokenFile: /var/run/secrets/kubernetes.io/serviceaccount/token
      # Like kube-scheduler, each replica signs its own certificate.
      tlsConfig:
        insecureSkipVerify: true
{{- end }}
{{- if dig "alerts" "enabled" false $monitoring }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "gradstable.metadata" . | nindent 2 }}
    {{- with $monitoring.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  {{- .Files.Get "files/alerts.yaml" | replace `job="gradstable"` (printf `job="%s"` $name) | nindent 2 }}
{{- end }}
{{- if dig "dashboard" "enabled" false $monitoring }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  namespace: {{ .Release.Namespace | quote }}
  name: {{ $name }}-dashboard
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
    {{- /* Grafana's sidecar looks for this label. */}}
    {{- merge (dict) ($monitoring.labels | default dict) (dict "grafana_dashboard" "1") | toYaml | nindent 4 }}
data:
  {{- $dashboard := .Files.Get "files/dashboard.json" | replace `job=\"gradstable\"` (printf `job=\"%s\"` $name) | fromJson }}
  {{- $_ := set $dashboard "title" (print "Scheduler / " $name) }}
  {{- $_ := set $dashboard "uid" (print "gradstable-" ($name | sha256sum | trunc 10)) }}
  {{ $name }}.json: {{ toJson $dashboard | quote }}
{{- end }}
