apiVersion: kubescheduler.config.k8s.io/v1
kind: KubeSchedulerConfiguration
clientConnection:
  # The default of 50 is also the most pods bound in a second. This many take about one core of the API server.
  qps: 200
  burst: 400
leaderElection:
  # A lease of our own: the default one belongs to the cluster's first scheduler.
  resourceNamespace: gradstable-system
  resourceName: gradstable
profiles:
  - schedulerName: gradstable
    # When a pod needs a full search, a sample would often miss the best node.
    percentageOfNodesToScore: 100
    plugins:
      multiPoint:
        enabled:
          - name: GradStable
        # This scorer and the next would outvote GradStable.
        disabled:
          - name: NodeResourcesBalancedAllocation
      # NodeResourcesFit still checks that a pod fits.
      preScore:
        disabled:
          - name: NodeResourcesFit
      score:
        disabled:
          - name: NodeResourcesFit
    pluginConfig:
      # Empty arguments are the defaults; docs/configuration.md lists them all.
      - name: GradStable
        args: {}
