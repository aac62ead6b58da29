# Each alert must be silent on ten healthy minutes, and fire after twenty of its fault.
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'trueseed_connections_refused_total', values: 0x10 5+5x20}
    alert_rule_test:
      - {alertname: TrueseedConnectionsRefused, eval_time: 10m}
      - alertname: TrueseedConnectionsRefused
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The server is short of file descriptors."}
  - interval: 1m
    input_series:
      - {series: 'trueseed_tls_certificate_expiry_timestamp_seconds', values: 1210800x31}
    alert_rule_test:
      - {alertname: TrueseedCertificateExpiring, eval_time: 10m}
      - alertname: TrueseedCertificateExpiring
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The certificate has under 14 days left."}
  - interval: 1m
    input_series:
      - {series: 'trueseed_tls_certificate_expiry_timestamp_seconds', values: 1200x31}
    alert_rule_test:
      - {alertname: TrueseedCertificateExpired, eval_time: 10m}
      - alertname: TrueseedCertificateExpired
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The certificate has expired."}
  - interval: 1m  # without TLS
    input_series:
      - {series: 'trueseed_tls_certificate_expiry_timestamp_seconds', values: 0x31}
    alert_rule_test:
      - {alertname: TrueseedCertificateExpiring, eval_time: 30m}
      - {alertname: TrueseedCertificateExpired, eval_time: 30m}
  - interval: 1m
    input_series:
      - {series: 'trueseed_plans_interrupted', values: 0x10 1x20}
    alert_rule_test:
      - {alertname: TrueseedPlanInterrupted, eval_time: 10m}
      - alertname: TrueseedPlanInterrupted
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "A plan was lost in a crash."}
  - interval: 1m
    input_series:
      - {series: 'up{job="trueseed"}', values: 1x10 0x20}
    alert_rule_test:
      - {alertname: TrueseedDown, eval_time: 10m}
      - alertname: TrueseedDown
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, job: trueseed}
            exp_annotations: {summary: "Prometheus cannot reach the server."}
  - interval: 1m  # service discovery has dropped the target, as it does when the pod is gone
    input_series:
      - {series: 'up{job="trueseed"}', values: 1x10 stale}
      - {series: 'up{job="other"}', values: 1x31}
    alert_rule_test:
      - {alertname: TrueseedDown, eval_time: 10m}
      - alertname: TrueseedDown
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, job: trueseed}
            exp_annotations: {summary: "Prometheus cannot reach the server."}
  - interval: 1m
    input_series:
      - {series: 'trueseed_rpc_calls_total{code="DATA_LOSS"}', values: 0x10 1x20}
    alert_rule_test:
      - {alertname: TrueseedDataLoss, eval_time: 10m}
      - alertname: TrueseedDataLoss
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "A call met damaged data."}
  - interval: 1m
    input_series:
      - {series: 'trueseed_store_writable', values: 1x10 0x20}
    alert_rule_test:
      - {alertname: TrueseedStoreNotWritable, eval_time: 10m}
      - alertname: TrueseedStoreNotWritable
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The store refuses writes."}
  - interval: 1m
    input_series:
      - {series: 'trueseed_store_disk_free_bytes', values: 9000000000x10 2000000000x20}
      - {series: 'trueseed_rocksdb_size_bytes', values: 8000000000x31}
    alert_rule_test:
      - {alertname: TrueseedDiskLow, eval_time: 10m}
      - alertname: TrueseedDiskLow
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The data directory is nearly full."}
  - interval: 1m
    input_series:
      - {series: 'trueseed_rpc_calls_total{code="OK"}', values: 0+100x31}
      - {series: 'trueseed_rpc_calls_total{code="INTERNAL"}', values: 0x10 5+5x20}
    alert_rule_test:
      - {alertname: TrueseedServerErrors, eval_time: 10m}
      - alertname: TrueseedServerErrors
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Over 1% of calls fail through the server's fault."}
  - interval: 1m
    input_series:
      - {series: 'trueseed_rpc_calls_total{code="OK"}', values: 0+100x31}
      - {series: 'trueseed_rpc_calls_total{code="RESOURCE_EXHAUSTED"}', values: 0x10 50+50x20}
    alert_rule_test:
      - {alertname: TrueseedOverloaded, eval_time: 10m}
      - alertname: TrueseedOverloaded
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Over 10% of calls are turned away."}
  - interval: 1m
    input_series:
      - {series: 'trueseed_rpc_duration_seconds_bucket{method="SubmitReport",le="0.1"}', values: 0+100x10 1000x20}
      - {series: 'trueseed_rpc_duration_seconds_bucket{method="SubmitReport",le="1"}', values: 0+100x31}
      - {series: 'trueseed_rpc_duration_seconds_bucket{method="SubmitReport",le="+Inf"}', values: 0+100x31}
    alert_rule_test:
      - {alertname: TrueseedSlowReports, eval_time: 10m}
      - alertname: TrueseedSlowReports
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Reports take over 0.3 s at the 99th percentile."}
  - interval: 1m
    input_series:
      - {series: 'trueseed_plans_pending', values: 3x10 20x20}
    alert_rule_test:
      - {alertname: TrueseedPlanQueueLong, eval_time: 10m}
      - alertname: TrueseedPlanQueueLong
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The plan queue is half full."}
  - interval: 1m
    input_series:
      - {series: 'trueseed_plans_total{state="failed"}', values: 0x10 1x20}
    alert_rule_test:
      - {alertname: TrueseedPlanFailed, eval_time: 10m}
      - alertname: TrueseedPlanFailed
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "A plan has failed."}
  - interval: 1m
    input_series:
      - {series: 'trueseed_plans_below_quality_total', values: 0x10 1x20}
    alert_rule_test:
      - {alertname: TrueseedPlanBelowQuality, eval_time: 10m}
      - alertname: TrueseedPlanBelowQuality
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: info}
            exp_annotations: {summary: "A plan is certified below its quality."}
  - interval: 1m
    input_series:
      - {series: 'trueseed_memory_resident_bytes', values: 7000000000x10 10000000000x20}
      - {series: 'trueseed_memory_limit_bytes', values: 8000000000x31}
    alert_rule_test:
      - {alertname: TrueseedMemoryHigh, eval_time: 10m}
      - alertname: TrueseedMemoryHigh
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Resident memory is well above the limit."}
  - interval: 1m
    input_series:
      - {series: 'trueseed_task_failures_total{task="close_round"}', values: 0x10 1+1x20}
    alert_rule_test:
      - {alertname: TrueseedTaskFailing, eval_time: 10m}
      - alertname: TrueseedTaskFailing
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, task: close_round}
            exp_annotations: {summary: "Background work is failing."}
  - interval: 1m
    input_series:
      - {series: 'trueseed_backup_last_success_timestamp_seconds', values: 0+60x10 600x20}
      - {series: 'trueseed_backup_interval_seconds', values: 120x31}
    alert_rule_test:
      - {alertname: TrueseedBackupStale, eval_time: 10m}
      - alertname: TrueseedBackupStale
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Two scheduled backups have been missed."}
  - interval: 1m
    input_series:
      - {series: 'trueseed_journal_broken', values: 0x10 1x20}
    alert_rule_test:
      - {alertname: TrueseedJournalBroken, eval_time: 10m}
      - alertname: TrueseedJournalBroken
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "A restore would lose recent changes."}
  - interval: 1m
    input_series:
      - {series: 'trueseed_rounds_held', values: 0x10 1x20}
    alert_rule_test:
      - {alertname: TrueseedRoundHeld, eval_time: 10m}
      - alertname: TrueseedRoundHeld
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "A restored round waits for the operator."}
