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

# The Node example's packages, outside the source tree.
command -v npm >/dev/null || "$root/deploy/install-packages.sh" npm
node=$TRUESEED_BUILD/tools/node
if ! cmp -s "$root/client/examples/node/package.json" "$node/installed.json"; then
  install -D -m 0644 -t "$node" "$root/client/examples/node/package.json"
  npm install --silent --no-audit --no-fund --prefix "$node"
  cp "$node/package.json" "$node/installed.json"
fi

"$root/deploy/build.sh" -DTRUESEED_TESTS=ON "$@"
ctest --test-dir "$TRUESEED_BUILD" --parallel "$(nproc)" --output-on-failure --no-tests=error
# Debian's own Python is the one that sees Debian's packages.
# The tests often wait, so there are more workers than processors.
/usr/bin/python3 -B -m pytest "$root/tests/e2e" -q -rsfE -p no:cacheprovider -n 4 --dist loadfile
