{{- if (.Values.admissionWebhook).enabled -}}
{{- $name := printf "%s-webhook" .Values.schedulerName }}
{{- $host := printf "%s.%s.svc" $name .Release.Namespace }}
{{- $port := include "gradstable.webhookPort" . }}
{{- $certificate := "" -}}
# It has no endpoints while no replica is ready, and a call then fails at once.
apiVersion: v1
kind: Service
metadata:
  namespace: {{ .Release.Namespace | quote }}
  name: {{ $name }}
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
spec:
  selector:
    {{- include "gradstable.selector" . | nindent 4 }}
  ports:
    - name: https-webhook
      port: {{ $port }}
      targetPort: webhook
---
{{- if .Values.admissionWebhook.certManager }}
apiVersion: cert-manager.io/v1
kind: Issuer
metadata:
  {{- include "gradstable.metadata" . | nindent 2 }}
spec:
  selfSigned: {}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  {{- include "gradstable.metadata" . | nindent 2 }}
spec:
  secretName: {{ $name }}
  commonName: {{ $name }}
  dnsNames: [{{ $host }}]
  duration: 87600h
  issuerRef: {name: {{ .Values.schedulerName | quote }}}
{{- else }}
{{- /* An upgrade keeps the certificate, which is its own authority and lasts ten years. */}}
{{- $data := (lookup "v1" "Secret" .Release.Namespace $name).data }}
{{- if not $data }}
  {{- $new := genSelfSignedCert $name nil (list $host) 3650 }}
  {{- $data = dict "tls.crt" (b64enc $new.Cert) "tls.key" (b64enc $new.Key) }}
{{- end }}
{{- $certificate = get $data "tls.crt" }}
apiVersion: v1
kind: Secret
metadata:
  namespace: {{ .Release.Namespace | quote }}
  name: {{ $name }}
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
type: kubernetes.io/tls
data:
  {{- toYaml $data | nindent 2 }}
{{- end }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
metadata:
  # The API server calls webhooks in the order of these names. Coming last, this one
  # leaves alone a pod to which another has given a scheduler.
  name: zz-{{ .Values.schedulerName }}
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
  {{- if .Values.admissionWebhook.certManager }}
  annotations:
    cert-manager.io/inject-ca-from: {{ .Release.Namespace }}/{{ .Values.schedulerName }}
  {{- end }}
webhooks:
  - name: opt-in.gradstable.github.io
    # With no answer, the pod is left to the default scheduler.
    failurePolicy: Ignore
    # Each new pod waits this long if a firewall drops the call.
    timeoutSeconds: 2
    sideEffects: None
    admissionReviewVersions: [v1]
    clientConfig:
      service:
        namespace: {{ .Release.Namespace | quote }}
        name: {{ $name }}
        port: {{ $port }}
        path: /{{ .Values.schedulerName }}
      {{- with $certificate }}
      caBundle: {{ . }}
      {{- end }}
    rules:
      - apiGroups: [""]
        apiVersions: [v1]
        operations: [CREATE]
        resources: [pods]
    {{- include "gradstable.optInSelectors" . | nindent 4 }}
    {{- include "gradstable.optInConditions" . | nindent 4 }}
{{- end }}
