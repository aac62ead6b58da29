#pragma once

#include <grpcpp/security/server_credentials.h>

#include <memory>
#include <mutex>
#include <optional>

#include "server/gate/metrics.h"
#include "server/market/plumbing/periodic.h"
#include "server/rpc/tls_files.h"

namespace trueseed {

// Refuses plaintext beyond loopback, for gRPC, HTTP and the metrics, unless a flag says otherwise.
absl::Status CheckAddresses(const Settings& settings);

// TLS as the settings ask, or else plaintext. Warns daily of a certificate that is out of date or
// soon will be. Thread-safe.
class Credentials {
 public:
  // Both arguments must outlive the result.
  static absl::StatusOr<std::unique_ptr<Credentials>> Load(const Settings& settings,
                                                           Metrics& metrics);

  // For one server, which this must outlive.
  std::shared_ptr<grpc::ServerCredentials> ForGrpc();

  // Those in use. Empty for plaintext.
  std::optional<TlsFiles> files() const;

  // Reads the files again, for connections to come. Bad ones are reported, and change nothing.
  void Reload();

 private:
  Credentials(const Settings& settings, Metrics& metrics)
      : settings_(settings), metrics_(metrics) {}

  void Adopt(TlsFiles files);
  std::optional<TlsFiles> TakeNew();
  Validity validity() const;
  void WarnOfDates() const;

  const Settings& settings_;
  Metrics& metrics_;
  mutable std::mutex mutex_;
  std::optional<TlsFiles> files_;
  bool taken_ = false;  // by gRPC
  std::optional<Periodic> reminder_;
};

}  // namespace trueseed
