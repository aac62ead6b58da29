#!/usr/bin/env bash
# demo.sh [EDGE_FILE [IMPORT_FLAG...]]: builds trueseed, and runs the main job on a temporary server.
# With no file it generates a graph and a log to learn from. TRUESEED_BIN names a folder of programs to use
# without building.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
if (($#)) && [[ ! -r $1 ]]; then
  echo "demo.sh: cannot read $1" >&2
  exit 1
fi
[[ -n ${TRUESEED_BIN:-} ]] || "$root/deploy/build.sh" trueseed trueseed-server
PATH=${TRUESEED_BIN:-${TRUESEED_BUILD:-$root/build}/bin}:$PATH
unset "${!TRUESEED_@}" # settings meant for a real server must not reach this one

scratch=$(mktemp -d)
trueseed-server --data-dir "$scratch/data" --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 2>"$scratch/log" &
server=$!
trap 'kill "$server" 2>/dev/null && wait "$server"; rm -rf "$scratch"' EXIT

until TRUESEED_SERVER=$(grep -soP '"listen":"\K[^"]+' "$scratch/log"); do
  kill -0 "$server" 2>/dev/null || { cat "$scratch/log" >&2; exit 1; }
  sleep 0.05
done
export TRUESEED_SERVER TRUESEED_TOKEN_FILE=$scratch/data/operator.token

show() {
  printf '\n$ trueseed %s\n' "$*"
  trueseed "$@"
}

if (($#)); then
  show graph import social "$@"
else
  show graph generate social --log "$scratch/past.csv" --log "$scratch/later.csv"
  show graph learn social "$scratch/past.csv"
  show graph backtest social "$scratch/later.csv"
fi

# A small graph gets smaller budgets.
candidates=$(trueseed graph get social --json | grep -oP '"candidate_count":\K\d+')
seeds=$((candidates < 500 ? candidates : 500))
total=$((seeds < 60 ? seeds : 60))

show plan create launch --graph social --max-seeds "$seeds"
show allocate --plan launch --budget acme=$((total * 5 / 12)) --budget bolt=$((total * 5 / 12))
show allocate --plan launch --budget acme=$((total / 2)) --budget bolt=$((total / 3)) --budget crux=$((total / 6))

echo
echo "In a round, each advertiser reports for itself and sees only its own result."
acme=$(trueseed advertiser add acme --json | grep -oP '"token":"\K[^"]+')
bolt=$(trueseed advertiser add bolt --json | grep -oP '"token":"\K[^"]+')
show round open spring --plan launch --advertiser acme=$((seeds / 2)) --advertiser bolt=$((seeds / 2))
TRUESEED_TOKEN=$acme show round report spring $((total / 2))
TRUESEED_TOKEN=$bolt show round report spring $((total / 3))
show round close spring
TRUESEED_TOKEN=$bolt show round result spring
show round verify spring
