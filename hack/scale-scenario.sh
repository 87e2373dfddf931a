#!/usr/bin/env bash
# Writes a made-up scenario for tests of scale: nodes of four shapes, and 30 pods for
# each, in 144 sizes, which fill the fleet to about half.
set -euo pipefail
if (($# != 2)) || [[ ! $1 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 NODES FOLDER" >&2
  exit 2
fi
mkdir -p -- "$2"

awk -v nodes="$1" 'BEGIN {
  split("32,128Gi,500Gi 64,256Gi,1000Gi 64,512Gi,500Gi 128,512Gi,2000Gi", shape, " ")
  print "name,cpu,memory,ephemeral-storage"
  for (i = 0; i < nodes; i++) printf "node-%d,%s\n", i, shape[i % 4 + 1]
}' >"$2/nodes.csv"

# 89 shares no factor with 144, so each run of 144 pods has every size once.
awk -v pods="$(($1 * 30))" 'BEGIN {
  print "name,cpu,memory,ephemeral-storage"
  for (i = 0; i < pods; i++) {
    size = i * 89 % 144
    printf "pod-%d,%dm,%dMi,%dGi\n", i, 125 * 2 ^ (size % 6), 512 * 2 ^ (int(size / 6) % 6), 3 ^ int(size / 36)
  }
}' >"$2/pods.csv"
