#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>

#include "server/base/status.h"
#include "server/gate/admission.h"
#include "server/market/pruning.h"

namespace trueseed {

struct Settings {
  std::string data_dir;
  std::string listen = "127.0.0.1:7460";
  std::string metrics_listen = "127.0.0.1:7461";
  std::string http_listen;  // empty for no HTTP
  int max_http_connections = 10'000;
  int threads = 1;
  uint64_t memory_limit = 0;
  std::string log_level = "info";
  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;
  bool allow_plaintext = false;
  bool allow_plaintext_metrics = false;
  CallLimits limits;
  std::chrono::milliseconds idle_timeout = std::chrono::minutes(5);
  std::chrono::milliseconds watch_interval = std::chrono::seconds(20);
  BackupOptions backups;
  PruneOptions pruning;
  std::chrono::seconds event_lifetime = kUsualEventLifetime;
  std::optional<uint32_t> restore;  // a backup to restore in place of serving; 0 for the newest
  bool with_journal = false;
  bool claim_backup_dir = false;  // in place of serving
};

// Reads flags, then the environment, then the config file, each yielding to those before it. Empty
// if the flags only asked for help or the version, which has been printed.
absl::StatusOr<std::optional<Settings>> ReadSettings(int argc, char** argv);

}  // namespace trueseed
