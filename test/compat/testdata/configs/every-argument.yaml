apiVersion: kubescheduler.config.k8s.io/v1
kind: KubeSchedulerConfiguration
leaderElection: {resourceNamespace: gradstable-system, resourceName: gradstable}
profiles:
  - schedulerName: gradstable
    percentageOfNodesToScore: 100
    plugins: &plugins
      multiPoint:
        enabled: [{name: GradStable}]
        disabled: [{name: NodeResourcesBalancedAllocation}]
      preScore: {disabled: [{name: NodeResourcesFit}]}
      score: {disabled: [{name: NodeResourcesFit}]}
    pluginConfig:
      - name: GradStable
        args:
          apiVersion: kubescheduler.config.k8s.io/v1
          kind: GradStableArgs
          norm: {type: TopK, k: "5%"}
          sharpness: 50
          headroom: 100
          resources:
            - name: cpu
            - {name: memory, norm: {type: LInf}, weight: 1.2, maxUtilization: 90%}
            - {name: ephemeral-storage, norm: {type: Lp, p: 2}, maxNorm: 80%}
            - {name: pods, norm: {type: TopK, k: "10"}, weight: 0.01}
            - {name: hugepages-2Mi, norm: {type: Ordered, weights: [3, 2, 1]}, weight: 100}
            - {name: nvidia.com/gpu, norm: {type: Max, of: [{type: LInf}, {type: TopK, k: "20%", weight: 1.2}]}}
  - schedulerName: paper
    percentageOfNodesToScore: 100
    plugins: *plugins
    pluginConfig:
      - name: GradStable
        args:
          sharpness: 0.25
          headroom: 0
          resources:
            - {name: cpu, norm: {type: Orlicz, function: Exponential, rate: 30}}
            - {name: memory, norm: {type: Orlicz, function: Huber, threshold: 0.1}}
  - schedulerName: no-arguments
    percentageOfNodesToScore: 100
    plugins: *plugins
