kind: Cluster
apiVersion: kind.x-k8s.io/v1alpha4
nodes:
  - role: control-plane
  - role: worker
    labels: {gradstable-e2e-worker: "true"}
  - role: worker
    labels: {gradstable-e2e-worker: "true"}
  - role: worker
    labels: {gradstable-e2e-worker: "true"}
kubeadmConfigPatches:
  # Otherwise the kubelet refuses to start on a host with cgroup v1.
  - |
    kind: KubeletConfiguration
    failCgroupV1: false
