# Headless, so that each replica is scraped and not one at random.
apiVersion: v1
kind: Service
metadata:
  {{- include "gradstable.metadata" . | nindent 2 }}
spec:
  clusterIP: None
  selector:
    {{- include "gradstable.selector" . | nindent 4 }}
  ports:
    - name: https
      port: 10259
      targetPort: https
---
# Bind this to whoever scrapes the metrics.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ .Values.schedulerName }}-metrics-reader
  labels:
    {{- include "gradstable.selector" . | nindent 4 }}
rules:
  - nonResourceURLs: [/metrics]
    verbs: [get]
