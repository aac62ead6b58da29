#pragma once

#include <absl/functional/function_ref.h>
#include <grpcpp/server_context.h>

#include <atomic>
#include <cstdint>
#include <string_view>

#include "server/market/market.h"
#include "server/rpc/admission.h"
#include "server/rpc/metrics.h"

namespace trueseed {

enum class Access : uint8_t { kOperator, kAdvertiser, kAnyToken };

struct Rule {
  std::string_view method;
  Access access;
  Lane lane;
};

// The one way into the market. It checks the token and the limits, times and logs the call, and
// turns its status into gRPC's. Thread-safe.
class Gate {
 public:
  using Handler = absl::FunctionRef<absl::Status(const Call&)>;

  Gate(Market& market, Metrics& metrics, CallLimits limits)
      : market_(market), metrics_(metrics), admission_(limits) {}

  grpc::Status Pass(grpc::ServerContext& context, const Rule& rule, Handler handler);

  // Ends the calls that wait or compute, which gRPC would otherwise wait for at shutdown.
  void Close() { closing_ = true; }

 private:
  absl::Status Serve(grpc::ServerContext& context, const Rule& rule, Handler handler, Call& call);

  Market& market_;
  Metrics& metrics_;
  Admission admission_;
  std::atomic<bool> closing_ = false;
};

}  // namespace trueseed
