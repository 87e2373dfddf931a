#!/usr/bin/env bash
# Draws docs/images/utilisation.png and repair.svg from the synthetic scenario with the shipped
# configuration, and prints the figures of that run.
set -euo pipefail
cd "$(dirname "$0")/.."

# The Makefile's build flags: others would compile Kubernetes again.
picture=$(mktemp)
trap 'rm -f "$picture"' EXIT
CGO_ENABLED=0 go run -trimpath ./hack/picture >"$picture"
install -m 644 "$picture" docs/images/utilisation.png
# Few browsers have the font that the plot was measured in. Arial has the same widths.
CGO_ENABLED=0 go run -trimpath ./hack/picture repair | sed 's/Liberation Sans/&,Arial,sans-serif/' >"$picture"
install -m 644 "$picture" docs/images/repair.svg
