{{- if .Values.admissionPolicy.enabled -}}
{{- if semverCompare "<1.36.0-0" .Capabilities.KubeVersion.Version }}
{{- fail (printf "admissionPolicy.enabled needs Kubernetes 1.36 or later; this is %s" .Capabilities.KubeVersion.Version) }}
{{- end -}}
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicy
metadata:
  {{- include "gradstable.clusterMetadata" . | nindent 2 }}
spec:
  # If the policy fails, the pod goes to the default scheduler and is not refused.
  failurePolicy: Ignore
  reinvocationPolicy: Never
  matchConstraints:
    resourceRules:
      - apiGroups: [""]
        apiVersions: [v1]
        operations: [CREATE]
        resources: [pods]
    namespaceSelector:
      matchExpressions:
        - key: gradstable.github.io/scheduler
          operator: In
          values: [{{ .Values.schedulerName | quote }}]
        # The scheduler's own pods cannot wait for it to place them.
        - key: kubernetes.io/metadata.name
          operator: NotIn
          values: {{ prepend (.Values.admissionPolicy.excludedNamespaces | default list) .Release.Namespace | toJson }}
    # The API server fills in default-scheduler before admission, so a pod that wants it says so here.
    objectSelector:
      matchExpressions:
        - key: gradstable.github.io/scheduler
          operator: NotIn
          values: [default-scheduler]
  matchConditions:
    - name: not-in-a-system-namespace
      expression: "!request.namespace.startsWith('kube-')"
    - name: names-no-other-scheduler
      expression: object.spec.schedulerName == 'default-scheduler'
    - name: not-on-a-node-already
      expression: object.spec.?nodeName.orValue('') == ''
    - name: not-of-a-daemonset
      expression: "!object.metadata.?ownerReferences.orValue([]).exists(owner, owner.kind == 'DaemonSet')"
  mutations:
    - patchType: JSONPatch
      jsonPatch:
        expression: "[JSONPatch{op: 'replace', path: '/spec/schedulerName', value: '{{ .Values.schedulerName }}'}]"
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicyBinding
metadata:
  {{- include "gradstable.clusterMetadata" . | nindent 2 }}
spec:
  policyName: {{ .Values.schedulerName | quote }}
{{- end }}
