apiVersion: kubescheduler.config.k8s.io/v1
kind: KubeSchedulerConfiguration
leaderElection: {resourceNamespace: gradstable-system, resourceName: gradstable}
profiles:
  - schedulerName: gradstable
    plugins: {multiPoint: {enabled: [{name: GradStable}]}}
    pluginConfig:
      - name: GradStable
        args: {usage: {}, rebalance: {}}
