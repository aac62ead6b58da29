# Start this with up.sh, which makes the password. All ports are published on loopback only.
name: trueseed

x-hardened: &hardened
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  trueseed:
    <<: *hardened
    build: ..
    image: trueseed
    read_only: true
    environment:
      TRUESEED_LISTEN: 0.0.0.0:7460
      TRUESEED_METRICS_LISTEN: 0.0.0.0:7461
      # Fit for this network and the host's loopback. Use TLS before you publish the port further.
      TRUESEED_ALLOW_PLAINTEXT: "true"
      TRUESEED_BACKUP_EVERY: 6h
      TRUESEED_BACKUPS_KEPT: "28"
    ports: ["127.0.0.1:7460:7460"]
    # Its health check is the image's. Each connection takes a descriptor.
    ulimits: {nofile: 65536}
    volumes:
      - data:/var/lib/trueseed
      - backups:/var/backups/trueseed

  prometheus:
    <<: *hardened
    image: prom/prometheus:v2.53.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    <<: *hardened
    image: grafana/grafana:11.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run up.sh, or set GRAFANA_PASSWORD}
      GF_USERS_ALLOW_SIGN_UP: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/trueseed.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  data:
  backups:
  prometheus:
  grafana:
