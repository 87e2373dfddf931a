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
          usage:
            source: Prometheus
            url: https://127.0.0.1:9091/prefix
            caFile: /etc/prometheus/ca.crt
            tokenFile: /etc/prometheus/token
            queries: {podCPU: "my:pod:cpu", podMemory: "my:pod:memory", nodeCPU: "my:node:cpu", nodeMemory: "my:node:memory"}
            history: 0s
            interval: 30s
            maxAge: 5m
            halfLife: 6h
            weight: 2.5
            maxUtilization: {cpu: 85%, memory: 90%}
          rebalance:
            mode: Evict
            maxMovesPerHour: 3600
            margin: 0.1%
            interval: 1m
            minPodAge: 0s
            readyTimeout: 10m
            moveOnlyReplicas: true
            moveLocalData: true
            ownerKinds: [Job]
          consolidate: {target: 85%}
  - schedulerName: metrics-api
    percentageOfNodesToScore: 100
    plugins: *plugins
    pluginConfig:
      - name: GradStable
        args:
          usage: {source: MetricsAPI}
