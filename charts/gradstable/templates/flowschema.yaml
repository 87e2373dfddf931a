{{- if (.Values.flowSchema).enabled -}}
# The API server's own schemas give these priorities to kube-scheduler by its user name. Any other
# service account gets workload-low, where a busy controller can hold up bindings and the lease.
apiVersion: flowcontrol.apiserver.k8s.io/v1
kind: FlowSchema
metadata:
  name: {{ .Values.schedulerName }}-lease
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
spec:
  priorityLevelConfiguration: {name: leader-election}
  matchingPrecedence: 100
  distinguisherMethod: {type: ByUser}
  rules:
    - subjects:
        {{- include "gradstable.flowSubjects" . | nindent 8 }}
      resourceRules:
        - apiGroups: [coordination.k8s.io]
          resources: [leases]
          namespaces: [{{ .Release.Namespace | quote }}]
          verbs: [get, create, update]
---
apiVersion: flowcontrol.apiserver.k8s.io/v1
kind: FlowSchema
metadata:
  name: {{ .Values.schedulerName }}-requests
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
spec:
  priorityLevelConfiguration: {name: workload-high}
  matchingPrecedence: 800
  distinguisherMethod: {type: ByNamespace}
  rules:
    - subjects:
        {{- include "gradstable.flowSubjects" . | nindent 8 }}
      resourceRules:
        - apiGroups: ["*"]
          resources: ["*"]
          namespaces: ["*"]
          clusterScope: true
          verbs: ["*"]
{{- end }}
