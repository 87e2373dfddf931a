{{- if not .Values.priorityClassName -}}
# While the scheduler is down, every pod that names it waits. This is the highest priority that
# is open to users: some providers keep system-cluster-critical to kube-system.
apiVersion: scheduling.k8s.io/v1
kind: PriorityClass
metadata:
  {{- include "gradstable.clusterMetadata" . | nindent 2 }}
value: 1000000000
description: For the GradStable scheduler's own pods.
---
{{ end -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "gradstable.metadata" . | nindent 2 }}
spec:
  replicas: {{ .Values.replicas }}
  selector:
    matchLabels:
      {{- include "gradstable.selector" . | nindent 6 }}
  # No old replica stops before a new one is ready, so a bad configuration only stalls the rollout.
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
  template:
    metadata:
      labels:
        {{- include "gradstable.selector" . | nindent 8 }}
        {{- with omit (.Values.podLabels | default dict) "app.kubernetes.io/name" "app.kubernetes.io/instance" }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ .Values.schedulerName | quote }}
      priorityClassName: {{ .Values.priorityClassName | default .Values.schedulerName | quote }}
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      {{- if not .Values.affinity }}
      # Spread constraints would do nothing at all on nodes that have no zone.
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            {{- range list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
            - weight: 100
              podAffinityTerm:
                topologyKey: {{ . }}
                matchLabelKeys: [pod-template-hash]
                labelSelector:
                  matchLabels:
                    {{- include "gradstable.selector" $ | nindent 20 }}
            {{- end }}
      {{- end }}
      {{- range $field, $value := pick .Values "nodeSelector" "tolerations" "affinity" "imagePullSecrets" }}
      {{- with $value }}
      {{ $field }}:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      containers:
        - name: scheduler
          image: {{ include "gradstable.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - --config=/etc/gradstable/scheduler-config.yaml
            - --v={{ .Values.verbosity }}
            {{- with semver .Capabilities.KubeVersion.Version }}
            {{- if and (lt .Minor 37) (not (contains "--emulated-version" (join " " $.Values.extraFlags))) }}
            # Without this the scheduler waits for ever on APIs that this cluster does not serve.
            - --emulated-version=1.{{ .Minor }}
            {{- end }}
            {{- end }}
            {{- if (.Values.admissionWebhook).enabled }}
            - --opt-in-webhook-port={{ include "gradstable.webhookPort" . }}
            - --opt-in-webhook-cert-dir=/etc/gradstable-webhook
            {{- end }}
            {{- range .Values.extraFlags }}
            - {{ quote . }}
            {{- end }}
          ports:
            - name: https
              containerPort: 10259
            {{- if (.Values.admissionWebhook).enabled }}
            - name: webhook
              containerPort: {{ include "gradstable.webhookPort" . }}
            {{- end }}
          # The liveness probe is slow to give up: a restart empties the cache.
          livenessProbe:
            httpGet: {path: /livez, port: https, scheme: HTTPS}
            initialDelaySeconds: 10
            timeoutSeconds: 10
            failureThreshold: 8
          readinessProbe:
            httpGet: {path: /readyz, port: https, scheme: HTTPS}
            periodSeconds: 5
            timeoutSeconds: 5
          {{- with .Values.resources }}
          resources:
            {{- toYaml . | nindent 12 }}
          {{- end }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          # A refused configuration then shows in `kubectl describe pod`.
          terminationMessagePolicy: FallbackToLogsOnError
          volumeMounts:
            - name: config
              mountPath: /etc/gradstable
              readOnly: true
            {{- if (.Values.admissionWebhook).enabled }}
            - name: webhook
              mountPath: /etc/gradstable-webhook
              readOnly: true
            {{- end }}
            {{- with .Values.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: config
          configMap:
            name: {{ include "gradstable.configName" . }}
        {{- if (.Values.admissionWebhook).enabled }}
        - name: webhook
          secret:
            secretName: {{ .Values.schedulerName }}-webhook
        {{- end }}
        {{- with .Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "gradstable.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "gradstable.selector" . | nindent 6 }}
