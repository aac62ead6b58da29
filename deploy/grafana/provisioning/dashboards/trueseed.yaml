apiVersion: 1
providers:
  - name: trueseed
    type: file
    options:
      path: /etc/grafana/dashboards
