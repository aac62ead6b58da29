#!/usr/bin/env bash
# Starts the server, Prometheus and Grafana with Docker Compose. The first run makes Grafana's password.
set -euo pipefail
cd "$(dirname "$0")"
[[ -f .env ]] || (umask 077 && echo "GRAFANA_PASSWORD=$(od -An -N18 -tx1 /dev/urandom | tr -d ' \n')" >.env)
docker compose up --build --detach --wait
cat <<TEXT
gRPC:     127.0.0.1:7460
Token:    docker compose -f $PWD/compose.yaml exec trueseed cat /var/lib/trueseed/operator.token
Grafana:  http://127.0.0.1:3000, as admin, with the password in $PWD/.env
TEXT
