args:
  usage: {source: MetricsAPI}
  rebalance: {mode: Evict}
  consolidate: {target: 85%}
extraVolumes: [{name: ca, secret: {secretName: prometheus-ca}}]
extraVolumeMounts: [{name: ca, mountPath: /etc/prometheus}]
monitoring:
  serviceMonitor: {enabled: true}
  alerts: {enabled: true}
  dashboard: {enabled: true}
  labels: {release: stack}
flowSchema: {enabled: true}
