#!/usr/bin/env bash
# Builds a container image from the Dockerfile. `make image` is the way to call it.
# Usage: hack/image.sh IMAGE PROGRAM MODULE_DIR, with BUILDER and VERSION in the environment.
#
# With BUILDER=local nothing is pulled: the builder is made from this machine's Go toolchain, the
# module's dependencies and their compiled packages, and is deleted afterwards.
set -euo pipefail
cd "$(dirname "$0")/.."

image=$1 program=$2 module=$3

# Prints the build cache's files for the scheduler's packages, relative to the cache. With them
# the builder only links; without, it would compile Kubernetes again. An action's entry (-a) names
# its output (-d) by hash, and `go list` reports the outputs.
cached_packages() {
  go -C "$module" list -deps -export -f '{{.Export}}' ./cmd/scheduler | sed -nE 's|.*/([0-9a-f]+)-d$|\1|p' >"$root/outputs"
  sed -E 's|^(..).*|\1/&-d|' "$root/outputs"
  (cd "$(go env GOCACHE)" && grep -rlF --include='*-a' -f "$root/outputs" -- ??)
}

# Writes the builder's file system as a tar stream.
local_builder() {
  mkdir -p "$root/fs"/{bin,tmp,src/"$module"}
  for tool in sh make awk; do
    cp -L "$(command -v $tool)" "$root/fs/bin/"
    { ldd "$(command -v $tool)" || true; } | grep -o '/[^ ]*' | xargs -r cp -L --parents -t "$root/fs"
  done
  go -C "$module" mod vendor -o "$root/fs/src/$module/vendor"
  ln -s "$(go env GOROOT)" "$root/fs/go"
  ln -s "$(go env GOCACHE)" "$root/fs/cache"
  cached_packages | sed 's|^|cache/|' | sort -u >"$root/cached"
  # Each step of the build walks this tree on some storage drivers, so it is kept small.
  tar -c --dereference --hard-dereference -C "$root/fs" \
    --exclude={testdata,'*_test.go'} --anchored --exclude=go/{api,doc,test,src/cmd} \
    $(ls "$root/fs" | grep -vx cache) -T "$root/cached"
}

builder=$BUILDER
if [[ $builder == local ]]; then
  root=$(mktemp -d)
  builder=gradstable-builder:$$
  trap 'rm -rf "$root"; docker image prune --force --filter "label=$builder" >/dev/null; docker rmi "$builder" >/dev/null' EXIT
  echo "Making a builder from $(go env GOVERSION) in $(go env GOROOT)"
  local_builder | docker import --change "LABEL $builder=1" \
    --change 'ENV PATH=/go/bin:/bin GOCACHE=/cache GOPATH=/tmp/go GOFLAGS=-buildvcs=false GOTELEMETRY=off' - "$builder"
fi

docker build --force-rm --tag "$image" \
  --build-arg "BUILDER=$builder" --build-arg "PROGRAM=$program" --build-arg "VERSION=$VERSION" .
