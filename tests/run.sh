#!/usr/bin/env bash
# run.sh [-DOPTION=VALUE...]: installs what the tests need, builds, and runs them all.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export TRUESEED_BUILD=${TRUESEED_BUILD:-$root/build}

"$root/deploy/install-packages.sh" build test package cluster

# unpack PACKAGE PROGRAM. Not installed, since installing would start a service on a public port.
unpack() {
  [[ ! -x $TRUESEED_BUILD/tools/$2 ]] || return 0
  mkdir -p "$TRUESEED_BUILD/tools"
  (cd "$TRUESEED_BUILD/tools" && { apt-get download -qq "$1" || { apt-get update -qq && apt-get download -qq "$1"; }; } &&
    for package in ./*.deb; do dpkg -x "$package" . && rm "$package"; done)
}
unpack prometheus usr/bin/promtool
unpack nginx usr/sbin/nginx
"$root/deploy/build.sh" -DTRUESEED_TESTS=ON "$@"
ctest --test-dir "$TRUESEED_BUILD" --parallel "$(nproc)" --output-on-failure --no-tests=error
# Debian's own Python is the one that sees Debian's packages.
/usr/bin/python3 -B -m pytest "$root/tests/e2e" -q -rsfE -p no:cacheprovider -n "$(nproc)" --maxprocesses 4 --dist loadfile
