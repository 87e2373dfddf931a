#!/usr/bin/env bash
# Writes an archive for each platform, and their checksums, to dist/.
# Usage: hack/dist.sh OS/ARCH..., with VERSION and LDFLAGS in the environment; see `make dist`.
set -euo pipefail
shopt -s nullglob
cd "$(dirname "$0")/.."

for platform in "$@"; do
  if ! go tool dist list | grep -Fx -- "$platform" >/dev/null; then
    echo "PLATFORMS: $platform is not one of \`go tool dist list\`, such as linux/arm64" >&2
    exit 1
  fi
done

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir "$stage/dist"
# The same commit gives the same bytes.
modified=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || echo 0)}

for platform in "$@"; do
  name=gradstable_${VERSION//\//-}_${platform/\//_}
  mkdir -p "$stage/$name/bin"
  GOOS=${platform%/*} GOARCH=${platform#*/} \
    go build -ldflags "$LDFLAGS" -o "$stage/$name/bin/" ./cmd/scheduler ./cmd/gradstable
  if [[ $platform != windows/* ]]; then
    # Under these names kubectl finds the tool as a plugin, and its completions.
    ln -s gradstable "$stage/$name/bin/kubectl-gradstable"
    ln -s gradstable "$stage/$name/bin/kubectl_complete-gradstable"
  fi
  cp -R charts docs manifests README* LICENSE* "$stage/$name/"
  rm -f "$stage/$name"/manifests/*.go
  if [[ $platform == linux/* ]]; then
    sed -n -e 's|--from=build /src/||' -e '/^FROM scratch/,$p' Dockerfile >"$stage/$name/Dockerfile"
  fi
  tar -c -C "$stage" --sort=name --owner=0 --group=0 --numeric-owner --mode=u+w,go=rX --mtime="@$modified" "$name" |
    gzip -n >"$stage/dist/$name.tar.gz"
done

(cd "$stage/dist" && sha256sum -- *.tar.gz >SHA256SUMS)
rm -rf dist
mv "$stage/dist" dist
cat dist/SHA256SUMS
