#!/usr/bin/env bash
# Fails if the chart does not pass Helm's lint, or if hack/update-manifests.sh would change a file.
set -euo pipefail
cd "$(dirname "$0")/.."

fresh=$(mktemp -d)
trap 'rm -rf "$fresh"' EXIT
cp -R charts manifests "$fresh"
hack/update-manifests.sh "$fresh"

if ! { diff -ru charts "$fresh/charts" && diff -ru manifests "$fresh/manifests"; }; then
  echo "The manifests and the chart have drifted apart. Edit the chart, then run: make manifests" >&2
  exit 1
fi
bin/tools/helm lint --strict --quiet --kube-version 1.37.0 --set admissionPolicy.enabled=true,flowSchema.enabled=true charts/gradstable
echo "The manifests match the chart."
