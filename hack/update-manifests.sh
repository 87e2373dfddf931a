#!/usr/bin/env bash
# Writes the files that are derived from others:
#   the chart's copy of manifests/scheduler-config.yaml, since Helm reads nothing outside a chart;
#   the plain manifests, from the chart's templates.
# Usage: hack/update-manifests.sh [ROOT], where ROOT holds charts/ and manifests/.
set -euo pipefail

repository=$(cd "$(dirname "$0")/.." && pwd)
cd "${1:-$repository}"

cp manifests/scheduler-config.yaml charts/gradstable/files/

for file in rbac.yaml deployment.yaml metrics.yaml admission-policy.yaml flowschema.yaml; do
  # Kustomize adds its own hash to the ConfigMap's name.
  objects=$("$repository/bin/tools/helm" template gradstable charts/gradstable \
    --namespace gradstable-system --kube-version 1.37.0 --set admissionPolicy.enabled=true,flowSchema.enabled=true \
    --show-only "templates/$file" |
    sed -E -e '/^# Source: /d' -e '/^$/d' -e 's/(gradstable-config)-[0-9a-f]+$/\1/')
  printf '# Generated from charts/gradstable by `make manifests`. Do not edit.\n%s\n' "$objects" >"manifests/$file"
done
