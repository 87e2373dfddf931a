# The defaults score a sample of the nodes and ignore disk. This scores them all,
# and both resource scorers give disk the weight of CPU and memory, which is 1.
kind: KubeSchedulerConfiguration
apiVersion: kubescheduler.config.k8s.io/v1
percentageOfNodesToScore: 100
profiles:
- schedulerName: default-scheduler
  pluginConfig:
  - name: NodeResourcesBalancedAllocation
    args:
      resources: [{name: cpu}, {name: memory}, {name: ephemeral-storage}]
  - name: NodeResourcesFit
    args:
      scoringStrategy:
        type: LeastAllocated
        resources: [{name: cpu}, {name: memory}, {name: ephemeral-storage}]
