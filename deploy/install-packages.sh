#!/usr/bin/env bash
# install-packages.sh GROUP...: installs the Debian 12 packages of each group that are missing.
set -euo pipefail

declare -A groups=(
  [build]="ca-certificates ccache cmake g++ grpc-proto libabsl-dev libarchive-dev libboost-dev libbz2-dev
    libc-ares-dev libcivetweb-dev libcli11-dev libcurl4-openssl-dev libexpat1-dev libfast-float-dev libfmt-dev
    libgflags-dev libgrpc++-dev libhwy-dev liblz4-dev libprotobuf-dev libre2-dev librocksdb-dev libsimdjson-dev
    libsnappy-dev libspdlog-dev libssl-dev libtbb-dev libzstd-dev ninja-build pkg-config prometheus-cpp-dev
    protobuf-compiler protobuf-compiler-grpc tzdata zlib1g-dev"
  [test]="chromium curl libbenchmark-dev libfaketime libgmock-dev libgtest-dev git openssl python3-grpcio
    python3-networkx python3-pandas python3-pip python3-protobuf python3-pytest python3-pytest-xdist python3-scipy
    python3-setuptools python3-tqdm python3-wheel python3-yaml rocksdb-tools zstd"
  [package]="dpkg-dev file"
  [image]="buildah debootstrap"
  [lint]="clang-format-19 clang-tidy-19 flake8 git mypy shellcheck"
  [benchmark]="python3-numpy time"
  [fuzz]="clang-19 libclang-rt-19-dev xz-utils"
  [cluster]="libopenmpi-dev openmpi-bin"
  [npm]="npm"
)

missing=()
for group in "$@"; do
  for package in ${groups[$group]:?is not a group}; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
done
((${#missing[@]})) || exit 0

if ! command -v apt-get >/dev/null; then
  echo "This needs Debian 12. Elsewhere, install the equivalents of: ${missing[*]}" >&2
  exit 1
fi
as_root=(env DEBIAN_FRONTEND=noninteractive)
((EUID == 0)) || as_root=(sudo "${as_root[@]}")
echo "Installing ${missing[*]}" >&2
"${as_root[@]}" apt-get update -qq >&2
"${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
