# What pods put in spec.schedulerName. The lease and every object take this name too, so Helm
# refuses a second release that would compete for the same pods.
schedulerName: gradstable

image:
  repository: gradstable
  # Empty means the chart's appVersion.
  tag: ""
  # A digest (sha256:...) takes the place of the tag.
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# One replica leads. The others keep a warm cache and take over its lease.
replicas: 2

# The GradStable plugin's arguments, as in docs/configuration.md. For example:
#   args:
#     resources:
#       - name: cpu
#       - name: memory
#         maxUtilization: 90%
# `--set args.usage.source=MetricsAPI` balances measured use too, and grants the right to read it.
# `--set args.rebalance.mode=Evict` moves running pods, and grants the right to evict; try DryRun first.
# `gradstable check values.yaml` says whether the scheduler would start.
args: {}

# KubeSchedulerConfiguration fields, merged over files/scheduler-config.yaml.
# A list, such as profiles, replaces the shipped one.
config: {}

# klog's level. At 4, a line for each pod gives the best nodes and why.
verbosity: 2
# More of kube-scheduler's flags.
extraFlags: []
# For files that arguments name, such as usage.caFile and usage.tokenFile.
extraVolumes: []
extraVolumeMounts: []

monitoring:
  # These two need the Prometheus Operator.
  serviceMonitor:
    enabled: false
  alerts:
    enabled: false
  # A ConfigMap for Grafana's sidecar.
  dashboard:
    enabled: false
  # For all three, such as the label by which your Prometheus selects them.
  labels: {}

# No limits: memory grows with the cluster's pods, and a CPU limit would delay every placement.
resources:
  requests:
    cpu: 200m
    memory: 256Mi

# Empty means a class of the chart's own, at the highest priority that is open to users.
priorityClassName: ""

nodeSelector:
  kubernetes.io/os: linux
tolerations: []
# Empty means that the replicas prefer different nodes and zones.
affinity: {}
podAnnotations: {}
podLabels: {}

# Gives the scheduler's API requests, and its lease, the priorities that kube-scheduler's have.
flowSchema:
  enabled: false

# Sets spec.schedulerName on new pods in each namespace with the label
# gradstable.github.io/scheduler=<schedulerName>. While no replica is ready, they go to the default scheduler.
admissionWebhook:
  enabled: false
  # Left alone even when labelled, like kube-* and the release's own namespace.
  excludedNamespaces: []
  # Pods that ask for one of these, such as nvidia.com/gpu, are left alone.
  excludedResources: []
  # Firewalls that let the API server reach kubelets leave this one open.
  port: 10250
  # Helm makes the certificate, anew each time that it renders without a cluster, as for Argo CD.
  # With this, cert-manager does.
  certManager: false

# The same with no webhook, from Kubernetes 1.36. While the scheduler is down, such pods wait.
admissionPolicy:
  enabled: false
  excludedNamespaces: []
  excludedResources: []
