# Gangs are admitted by Coscheduling and placed by GradStable.
apiVersion: kubescheduler.config.k8s.io/v1
kind: KubeSchedulerConfiguration
clientConnection:
  # The default of 50 is also the most pods bound in a second. This many take about one core of the API server.
  qps: 200
  burst: 400
leaderElection:
  resourceNamespace: gradstable-system
  resourceName: gradstable
profiles:
  - schedulerName: gradstable
    # A sample of the nodes would often miss the best one.
    percentageOfNodesToScore: 100
    plugins:
      multiPoint:
        enabled:
          - name: Coscheduling
          - name: GradStable
        disabled:
          # Coscheduling sorts the queue, and only one plugin may.
          - name: PrioritySort
          # This scorer and NodeResourcesFit's would outvote GradStable.
          - name: NodeResourcesBalancedAllocation
      preScore:
        disabled:
          - name: NodeResourcesFit
      score:
        disabled:
          - name: NodeResourcesFit
    pluginConfig:
      - name: GradStable
        args: {}
