# docs/alerts.md says what to do about each.
groups:
  - name: trueseed
    rules:
      - alert: TrueseedDown
        expr: up{job="trueseed"} == 0 or absent(up{job="trueseed"})
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "Prometheus cannot reach the server."}
      - alert: TrueseedDataLoss
        expr: sum(increase(trueseed_rpc_calls_total{code="DATA_LOSS"}[30m])) > 0
        labels: {severity: critical}
        annotations: {summary: "A call met damaged data."}
      - alert: TrueseedStoreNotWritable
        expr: trueseed_store_writable == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The store refuses writes."}
      - alert: TrueseedDiskLow
        expr: trueseed_store_disk_free_bytes < 1e9 + trueseed_rocksdb_size_bytes / 4
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "The data directory is nearly full."}
      - alert: TrueseedServerErrors
        expr: sum(rate(trueseed_rpc_calls_total{code=~"INTERNAL|UNAVAILABLE"}[5m])) > 0.01 * sum(rate(trueseed_rpc_calls_total[5m]))
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "Over 1% of calls fail through the server's fault."}
      - alert: TrueseedOverloaded
        expr: sum(rate(trueseed_rpc_calls_total{code="RESOURCE_EXHAUSTED"}[5m])) > 0.1 * sum(rate(trueseed_rpc_calls_total[5m]))
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Over 10% of calls are turned away."}
      - alert: TrueseedConnectionsRefused
        expr: increase(trueseed_connections_refused_total[15m]) > 0
        labels: {severity: critical}
        annotations: {summary: "The server is short of file descriptors."}
      - alert: TrueseedCertificateExpiring
        expr: (trueseed_tls_certificate_expiry_timestamp_seconds > 0) - time() < 14 * 86400
        labels: {severity: warning}
        annotations: {summary: "The certificate has under 14 days left."}
      - alert: TrueseedCertificateExpired
        expr: (trueseed_tls_certificate_expiry_timestamp_seconds > 0) < time()
        labels: {severity: critical}
        annotations: {summary: "The certificate has expired."}
      - alert: TrueseedSlowReports
        expr: histogram_quantile(0.99, sum by (le) (rate(trueseed_rpc_duration_seconds_bucket{method="SubmitReport"}[5m]))) > 0.3
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Reports take over 0.3 s at the 99th percentile."}
      - alert: TrueseedPlanQueueLong
        expr: trueseed_plans_pending >= 16
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The plan queue is half full."}
      - alert: TrueseedPlanFailed
        expr: sum(increase(trueseed_plans_total{state="failed"}[30m])) > 0
        labels: {severity: warning}
        annotations: {summary: "A plan has failed."}
      - alert: TrueseedPlanInterrupted
        expr: trueseed_plans_interrupted > 0
        labels: {severity: warning}
        annotations: {summary: "A plan was lost in a crash."}
      - alert: TrueseedPlanBelowQuality
        expr: increase(trueseed_plans_below_quality_total[30m]) > 0
        labels: {severity: info}
        annotations: {summary: "A plan is certified below its quality."}
      - alert: TrueseedMemoryHigh
        expr: trueseed_memory_resident_bytes > 1.1 * trueseed_memory_limit_bytes + 2e8
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Resident memory is well above the limit."}
      - alert: TrueseedTaskFailing
        expr: sum by (task) (increase(trueseed_task_failures_total[15m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Background work is failing."}
      - alert: TrueseedJournalBroken
        expr: trueseed_journal_broken == 1
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "A restore would lose recent changes."}
      - alert: TrueseedRoundHeld
        expr: trueseed_rounds_held > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "A restored round waits for the operator."}
      - alert: TrueseedBackupStale
        expr: time() - trueseed_backup_last_success_timestamp_seconds > 2 * (trueseed_backup_interval_seconds > 0)
        for: 10m
        labels: {severity: critical}
        annotations: {summary: "Two scheduled backups have been missed."}
