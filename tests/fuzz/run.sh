#!/usr/bin/env bash
# run.sh [SECONDS [TARGET...]]: fuzzes each target under ASan and UBSan, and adds the inputs that reach
# new code to its archive in corpus/. An input that fails is left in build/fuzz/.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
archives=$root/tests/fuzz/corpus
seconds=${1:-180}
targets=("${@:2}")
((${#targets[@]})) || mapfile -t targets < <(basename -s .tar.xz "$archives"/*.tar.xz)
export TRUESEED_BUILD=$root/build/fuzz

"$root/deploy/install-packages.sh" test fuzz
"$root/deploy/build.sh" -DCMAKE_CXX_COMPILER=clang++-19 -DTRUESEED_TESTS=ON -DCMAKE_BUILD_TYPE=None \
  -DCMAKE_CXX_FLAGS="-O1 -g1 -DNDEBUG" -DTRUESEED_SANITIZE=address,undefined,fuzzer-no-link trueseed-fuzz

cd "$TRUESEED_BUILD"
corpus=tests/fuzz/corpus # where the build has unpacked the archives
for target in "${targets[@]}"; do
  export TRUESEED_FUZZ_TARGET=$target
  mkdir -p "found/$target" "$corpus/$target"
  bin/trueseed-fuzz -max_total_time="$seconds" -max_len=1024 -timeout=20 -malloc_limit_mb=4096 -artifact_prefix="$target-" \
    "found/$target" "$corpus/$target" 2>"$target.log" || { tail -n 40 "$target.log"; exit 1; }
  echo "$target: $(tail -n 1 "$target.log")"
  bin/trueseed-fuzz -merge=1 -use_counters=0 "$corpus/$target" "found/$target" 2>/dev/null
  # The same inputs give the same bytes, so an archive changes only if its corpus has.
  tar --sort=name --mtime=@0 --owner=0 --group=0 --numeric-owner --mode=u=rwX,go=rX \
    -C "$corpus" -cJf "$archives/$target.tar.xz" "$target"
done
