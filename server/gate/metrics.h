#pragma once

#include <absl/status/status.h>

#include <memory>
#include <string>
#include <string_view>

#include "server/market/market.h"

namespace trueseed {

// The Prometheus metrics. No label holds an id or a name that a user chose. Thread-safe.
class Metrics {
 public:
  Metrics();
  ~Metrics();

  // Feeds the counters. The metrics must outlive the market.
  MarketHooks Hooks();

  // Serves /metrics at HOST:PORT until StopServing(), and returns the port.
  absl::StatusOr<int> Serve(const std::string& address, Market& market);
  void StopServing();

  void ConnectionRefused();
  void HttpRequestRefused();
  void SetCertificateExpiry(int64_t seconds);

  // Also logs it.
  void TaskFailed(std::string_view task, const absl::Status& status);

  void CallStarted();
  void CallEnded(std::string_view method, absl::StatusCode code, double seconds);

 private:
  class Registry;
  class Endpoint;
  std::shared_ptr<Registry> registry_;
  std::unique_ptr<Endpoint> endpoint_;
};

}  // namespace trueseed
