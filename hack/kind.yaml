kind: Cluster
apiVersion: kind.x-k8s.io/v1alpha4
nodes:
  - role: control-plane
  - role: worker
  - role: worker
  - role: worker
kubeadmConfigPatches:
  # Otherwise the kubelet refuses to start on a host with cgroup v1.
  - |
    kind: KubeletConfiguration
    failCgroupV1: false
