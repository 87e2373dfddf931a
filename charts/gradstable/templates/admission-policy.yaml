{{- if .Values.admissionPolicy.enabled -}}
{{- if semverCompare "<1.36.0-0" .Capabilities.KubeVersion.Version }}
{{- fail (printf "admissionPolicy.enabled needs Kubernetes 1.36 or later; this is %s, where admissionWebhook.enabled works" .Capabilities.KubeVersion.Version) }}
{{- end -}}
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicy
metadata:
  {{- include "gradstable.clusterMetadata" . | nindent 2 }}
spec:
  {{- include "gradstable.optedIn" . | nindent 2 }}
  {{- include "gradstable.optInConditions" . | nindent 2 }}
  {{- include "gradstable.assign" (list .Values.schedulerName "by-namespace") | nindent 2 }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicyBinding
metadata:
  {{- include "gradstable.clusterMetadata" . | nindent 2 }}
spec:
  policyName: {{ .Values.schedulerName | quote }}
---
# An extended resource may stand for a device claim. Only the DeviceClasses tell, so this policy runs
# once for each. The API server runs the two policies in any order: this one either undoes the first,
# or keeps it from running. It leaves alone a pod that names a scheduler by itself.
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicy
metadata:
  name: {{ .Values.schedulerName }}.devices
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
spec:
  paramKind: {apiVersion: resource.k8s.io/v1, kind: DeviceClass}
  {{- include "gradstable.optedIn" . | nindent 2 }}
  matchConditions:
    - name: asks-for-this-class
      expression: >-
        (object.spec.containers + object.spec.?initContainers.orValue([])).exists(c,
        c.?resources.?limits.orValue({}).exists(name,
        name == params.?spec.?extendedResourceName.orValue('') ||
        name == 'deviceclass.resource.kubernetes.io/' + params.metadata.name))
    - name: names-no-scheduler-by-itself
      expression: >-
        object.spec.schedulerName == 'default-scheduler' ||
        object.spec.schedulerName == '{{ .Values.schedulerName }}' &&
        object.metadata.?annotations[?'gradstable.github.io/opt-in'].orValue('') == 'by-namespace'
  {{- include "gradstable.assign" (list "default-scheduler" "kept-for-its-devices") | nindent 2 }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicyBinding
metadata:
  name: {{ .Values.schedulerName }}.devices
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
spec:
  policyName: {{ .Values.schedulerName }}.devices
  paramRef:
    selector: {}
    parameterNotFoundAction: Allow
{{- end }}
