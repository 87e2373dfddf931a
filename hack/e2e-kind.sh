#!/usr/bin/env bash
# Installs the shipped manifests in a new kind cluster, runs test/e2e against it and deletes it.
# `make e2e-kind` builds what this needs. Your own kubeconfig and clusters are not touched.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$PWD/bin/tools:$PATH

image=gradstable:dev
name=gradstable-e2e-$$

# The oldest release that the scheduler can emulate, and its own.
oldest=34 own=37
refuse_if_too_old() {
  if (($1 < oldest)); then
    echo "NODE_IMAGE is Kubernetes 1.$1, and the scheduler needs 1.$oldest or later." >&2
    exit 1
  fi
}
if [[ ${NODE_IMAGE:-} =~ :v1\.([0-9]+) ]]; then
  refuse_if_too_old "${BASH_REMATCH[1]}"
fi

# Asked first, since kind would download a node image of a gigabyte to find out the same.
# As root, like a node: no other user is given the capabilities.
if ! docker run --rm --pull=never --privileged --user=0 --network=none "$image" --version; then
  echo "kind's nodes are privileged containers, and Docker could not start one here." >&2
  echo "\`make e2e-image\` tests the image without them." >&2
  exit 1
fi

work=$(mktemp -d)
export KUBECONFIG=$work/kubeconfig
finish() {
  if (($? != 0)); then
    kind export logs --name "$name" out/kind-logs || true
  fi
  kind delete cluster --name "$name"
  rm -rf "$work"
}
trap finish EXIT

kind create cluster --name "$name" --config hack/kind.yaml --wait 5m ${NODE_IMAGE:+--image "$NODE_IMAGE"}
kind load docker-image --name "$name" "$image"
minor=$(kubectl get --raw /version | sed -nE 's/.*"gitVersion": *"v1\.([0-9]+).*/\1/p')
refuse_if_too_old "$minor"
kustomize build manifests | kubectl apply --warnings-as-errors -f -
if ((minor < own)); then
  # Without this the scheduler waits for ever on APIs that the cluster does not serve.
  kubectl -n gradstable-system patch deployment gradstable --type=json \
    -p '[{"op": "add", "path": "/spec/template/spec/containers/0/args/-", "value": "--emulated-version=1.'"$minor"'"}]'
fi
kubectl -n gradstable-system rollout status deployment/gradstable --timeout 5m

# The nodes' own sandbox image idles as any user, and is there without a pull.
pause=$(docker exec "$name-control-plane" crictl images | awk '$1 ~ /\/pause$/ && !found++ {print $1 ":" $2}')

E2E_KUBECONFIG=$KUBECONFIG E2E_NODES=gradstable-e2e-worker=true E2E_IMAGE=$pause \
  go test -v -count=1 -timeout 30m -run "${RUN:-}" ./test/e2e
