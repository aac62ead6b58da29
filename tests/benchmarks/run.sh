#!/usr/bin/env bash
# run.sh GRAPH_FOLDER [--large FILE] [--subsim BINARY] [--baseline BIN_FOLDER]: builds, and benchmarks. See --help.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
"$root/deploy/install-packages.sh" test benchmark
"$root/deploy/build.sh" -DTRUESEED_TESTS=ON
PYTHONPATH=$root/tests/e2e exec /usr/bin/python3 -B "$root/tests/benchmarks/compare.py" "$@"
