# GradStable in kube-scheduler's place, with its lease and its identity. See docs/install.md.
apiVersion: kubescheduler.config.k8s.io/v1
kind: KubeSchedulerConfiguration
clientConnection:
  # Where kubeadm keeps kube-scheduler's. Beside --config, the flag --kubeconfig is ignored.
  kubeconfig: /etc/kubernetes/scheduler.conf
  qps: 200
  burst: 400
percentageOfNodesToScore: 100
profiles:
  - schedulerName: default-scheduler
    plugins: &plugins
      multiPoint:
        enabled:
          - name: GradStable
        disabled:
          - name: NodeResourcesBalancedAllocation
      preScore:
        disabled:
          - name: NodeResourcesFit
      score:
        disabled:
          - name: NodeResourcesFit
  # For workloads that still name it.
  - schedulerName: gradstable
    plugins: *plugins
