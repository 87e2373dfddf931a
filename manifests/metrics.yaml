# Generated from charts/gradstable by `make manifests`. Do not edit.
---
# Bind this to whoever scrapes the metrics.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: gradstable-metrics-reader
  labels:
    app.kubernetes.io/name: gradstable
    app.kubernetes.io/instance: "gradstable"
rules:
  - nonResourceURLs: [/metrics]
    verbs: [get]
---
# Headless, so that each replica is scraped and not one at random.
apiVersion: v1
kind: Service
metadata:
  namespace: "gradstable-system"
  name: "gradstable"
  labels:
    app.kubernetes.io/name: gradstable
    app.kubernetes.io/instance: "gradstable"
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: gradstable
    app.kubernetes.io/instance: "gradstable"
  ports:
    - name: https
      port: 10259
      targetPort: https
