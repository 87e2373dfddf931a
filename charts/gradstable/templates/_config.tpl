{{/* The KubeSchedulerConfiguration: the shipped file with the values applied. */}}
{{- define "gradstable.config" -}}
{{- $name := .Values.schedulerName }}
{{- if has $name (list "default-scheduler" "kube-scheduler") }}
  {{- fail (printf "schedulerName: %s belongs to the default scheduler; choose another name" $name) }}
{{- end }}
{{- $config := .Files.Get "files/scheduler-config.yaml" | fromYaml }}
{{- $_ := set (first $config.profiles) "schedulerName" $name }}
{{- $overrides := deepCopy (.Values.config | default dict) }}
{{- range list "leaderElect" "resourceName" "resourceNamespace" }}
  {{- if hasKey ($overrides.leaderElection | default dict) . }}
    {{- fail (printf "config.leaderElection.%s cannot be set: the replicas always share a lease named after schedulerName, in the release's namespace" .) }}
  {{- end }}
{{- end }}
{{- if $overrides.delayCacheUntilActive }}
  {{- fail "config.delayCacheUntilActive cannot be set: a standby would never be ready, and no rollout would finish" }}
{{- end }}
{{- $lease := dict "resourceName" $name "resourceNamespace" .Release.Namespace }}
{{- $config = mergeOverwrite $config $overrides (dict "leaderElection" $lease) }}

{{- $profile := dict }}
{{- range $config.profiles }}
  {{- if eq .schedulerName "default-scheduler" }}
    {{- fail "config.profiles: a profile named default-scheduler would compete with the default scheduler for every pod" }}
  {{- else if eq .schedulerName $name }}
    {{- $profile = . }}
  {{- end }}
{{- end }}
{{- if not $profile }}
  {{- fail (printf "config.profiles: one profile must have schedulerName %s" $name) }}
{{- end }}

{{- with .Values.args }}
  {{- $args := dict }}
  {{- $others := list }}
  {{- range $profile.pluginConfig }}
    {{- if eq .name "GradStable" }}{{ $args = .args | default dict }}{{ else }}{{ $others = append $others . }}{{ end }}
  {{- end }}
  {{- $ours := dict "name" "GradStable" "args" (merge (dict) $args) }}
  {{- range $key, $value := . }}{{ $_ := set $ours.args $key $value }}{{ end }}
  {{- $_ := set $profile "pluginConfig" (append $others $ours) }}
{{- end }}
{{- toYaml $config }}
{{- end }}

{{/*
The ConfigMap is named after its content. A change then rolls the pods, and a bad one cannot
reach the old pods, which would read it when their container next restarts.
*/}}
{{- define "gradstable.configName" -}}
{{ .Values.schedulerName }}-config-{{ include "gradstable.config" . | sha256sum | trunc 10 }}
{{- end }}
