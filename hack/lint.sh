#!/usr/bin/env bash
# Runs golangci-lint in the current directory's module, on the given packages or on all.
set -euo pipefail

version=v2.15.0
root=$(cd "$(dirname "$0")/.." && pwd)
tools=$root/bin/golangci-lint-$version

if [[ ! -x $tools/golangci-lint ]]; then
  GOBIN=$tools go install "github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$version"
fi
exec "$tools/golangci-lint" run --config "$root/.golangci.yml" "$@"
