#!/usr/bin/env bash
# Writes to dist/ an archive for each platform, another with the command alone as a kubectl
# plugin, a krew manifest of those, and their checksums.
# Usage: hack/dist.sh OS/ARCH..., with VERSION, LDFLAGS and RELEASE_URL in the environment; see `make dist`.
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

pack() { # ARCHIVE FOLDER FILE...
  tar -c -C "$2" --sort=name --owner=0 --group=0 --numeric-owner --mode=u+w,go=rX --mtime="@$modified" "${@:3}" |
    gzip -n >"$stage/dist/$1"
}

# krew wants a semantic version, which a commit with no tag lacks.
semantic=$VERSION
[[ $semantic =~ ^v[0-9]+\.[0-9]+\.[0-9]+ ]] || semantic=v0.0.0-g${VERSION//[^0-9A-Za-z-]/-}
cat >"$stage/dist/gradstable.yaml" <<END
apiVersion: krew.googlecontainertools.github.com/v1alpha2
kind: Plugin
metadata:
  name: gradstable
spec:
  version: $semantic
  homepage: https://github.com/gradstable/gradstable
  shortDescription: See how to run cooler, or on fewer nodes
  description: |
    Shows where the GradStable scheduler would put your pods, which few
    should move, and how many nodes can go. It changes nothing.
  platforms:
END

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
  rm -f "$stage/$name"/{charts,manifests}/*.go
  if [[ $platform == linux/* ]]; then
    sed -n -e 's|--from=build /src/||' -e '/^FROM scratch/,$p' Dockerfile >"$stage/$name/Dockerfile"
  fi
  pack "$name.tar.gz" "$stage" "$name"

  plugin=kubectl-$name
  program=kubectl-gradstable$(GOOS=${platform%/*} go env GOEXE)
  mkdir "$stage/$plugin"
  cp "$stage/$name/bin/${program#kubectl-}" "$stage/$plugin/$program"
  licences=(LICENSE*)
  ((${#licences[@]} == 0)) || cp "${licences[@]}" "$stage/$plugin/"
  pack "$plugin.tar.gz" "$stage/$plugin" "$program" "${licences[@]}"
  cat >>"$stage/dist/gradstable.yaml" <<END
    - selector:
        matchLabels: {os: ${platform%/*}, arch: ${platform#*/}}
      uri: $RELEASE_URL/$plugin.tar.gz
      sha256: "$(sha256sum <"$stage/dist/$plugin.tar.gz" | cut -d' ' -f1)"
      bin: $program
END
done

(cd "$stage/dist" && sha256sum -- *.tar.gz >SHA256SUMS)
rm -rf dist
mv "$stage/dist" dist
cat dist/SHA256SUMS
