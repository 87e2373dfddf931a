schedulerName: cool
image:
  repository: registry.example.com/gradstable
  tag: v1
  digest: sha256:abababababababababababababababababababababababababababababababab
  pullPolicy: Always
imagePullSecrets: [{name: pull}]
replicas: 3
args:
  headroom: 2
  norm: {type: TopK, k: 10}
  resources: [{name: cpu}, {name: memory, maxUtilization: 90%}]
config:
  clientConnection: {qps: 123}
  leaderElection: {leaseDuration: 1m}
verbosity: 4
extraFlags: [--logging-format=json]
resources:
  requests: {cpu: 321m, memory: 654Mi}
  limits: {memory: 7Gi}
priorityClassName: ours
nodeSelector: {pool: system}
tolerations: [{key: infra, operator: Exists}]
affinity:
  nodeAffinity:
    preferredDuringSchedulingIgnoredDuringExecution:
      - {weight: 9, preference: {matchExpressions: [{key: quiet, operator: Exists}]}}
podAnnotations: {example.com/note: kept}
podLabels: {team: platform}
admissionPolicy:
  enabled: true
  excludedNamespaces: [databases]
global: {}
enabled: true
