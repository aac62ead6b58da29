# Adds JSON over HTTP to compose.yaml, as `up.sh --http` asks.
services:
  trueseed:
    environment:
      TRUESEED_HTTP_LISTEN: 0.0.0.0:7462
    ports: ["127.0.0.1:7462:7462"]
