#!/usr/bin/env bash
# up.sh [--http]: starts the server, Prometheus and Grafana with Docker Compose. The first run makes
# Grafana's password. --http also publishes JSON over HTTP.
set -euo pipefail
cd "$(dirname "$0")"
files=(-f compose.yaml)
http="off; give --http"
case $* in
  "") ;;
  --http) files+=(-f compose.http.yaml) http=http://127.0.0.1:7462 ;;
  *) echo "Usage: up.sh [--http]" >&2 && exit 2 ;;
esac
[[ -f .env ]] || (umask 077 && echo "GRAFANA_PASSWORD=$(od -An -N18 -tx1 /dev/urandom | tr -d ' \n')" >.env)
docker compose "${files[@]}" up --build --detach --wait
cat <<TEXT
gRPC:     127.0.0.1:7460
HTTP:     $http
Token:    docker compose -f $PWD/compose.yaml exec trueseed cat /var/lib/trueseed/operator.token
Grafana:  http://127.0.0.1:3000, as admin, with the password in $PWD/.env
TEXT
