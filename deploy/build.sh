#!/usr/bin/env bash
# build.sh [-DOPTION=VALUE...] [TARGET...]: installs what a build needs, and builds in build/ or in
# $TRUESEED_BUILD. With no target it builds all that is configured.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
build=${TRUESEED_BUILD:-$root/build}

options=()
targets=()
for word in "$@"; do
  if [[ $word == -D* ]]; then options+=("$word"); else targets+=("$word"); fi
done

"$root/deploy/install-packages.sh" build
if [[ ! -f $build/CMakeCache.txt ]]; then
  options=(-G Ninja -DCMAKE_CXX_COMPILER_LAUNCHER=ccache -DTRUESEED_TESTS=OFF "${options[@]}")
fi
cmake -S "$root" -B "$build" --log-level=WARNING "${options[@]}" >/dev/null
# Otherwise ccache preprocesses each unit that it lacks, and the compiler then does so again.
export CCACHE_DEPEND=1
cmake --build "$build" --parallel "$(nproc)" --target "${targets[@]:-all}" >&2
