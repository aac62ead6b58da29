#!/usr/bin/env bash
# Builds the image "trueseed", and runs a whole round against it as the image's own user.
# Uses Docker if an engine answers, and otherwise buildah, as root. BASE_IMAGE names the base; without
# it Docker takes the Dockerfile's default, and buildah gets one from debootstrap.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck disable=SC2016 # The container's shell expands these.
check=(bash -c 'test "$(id -u)" != 0 && ! command -v g++ && TRUESEED_BIN=/usr/bin bash -c "$0" demo.sh'
  "$(<"$root/deploy/demo.sh")")

if docker info >/dev/null 2>&1; then
  docker build ${BASE_IMAGE:+--build-arg "BASE_IMAGE=$BASE_IMAGE"} --tag trueseed "$root"
  docker run --rm --network none --entrypoint "" trueseed "${check[@]}"
  exit
fi

"$root/deploy/install-packages.sh" image
export BUILDAH_ISOLATION=chroot STORAGE_DRIVER=vfs BUILDAH_FORMAT=docker
scratch=$(mktemp -d)
containers=()
trap 'rm -rf --one-file-system "$scratch"; ((${#containers[@]} == 0)) || buildah rm "${containers[@]}" >/dev/null' EXIT

base=${BASE_IMAGE:-trueseed-base}
if [[ -z ${BASE_IMAGE:-} ]] && ! buildah inspect --type image "$base" >/dev/null 2>&1; then
  debootstrap --variant=minbase bookworm "$scratch/base"
  rm "$scratch"/base/var/cache/apt/archives/*.deb
  containers+=("$(buildah from scratch)")
  buildah add --quiet "${containers[-1]}" "$scratch/base" /
  buildah commit --quiet "${containers[-1]}" "$base"
fi
buildah build --build-arg "BASE_IMAGE=$base" --tag trueseed "$root"
containers+=("$(buildah from --pull-never trueseed)")
buildah run "${containers[-1]}" -- "${check[@]}"
