#!/usr/bin/env bash
# run.sh SMALL LARGE [--subsim BINARY]: builds, and compares trueseed with a peer. See --help.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
"$root/deploy/install-packages.sh" test benchmark
"$root/deploy/build.sh" -DTRUESEED_TESTS=ON
PYTHONPATH=$root/tests/e2e exec /usr/bin/python3 -B "$root/tests/benchmarks/compare.py" "$@"
