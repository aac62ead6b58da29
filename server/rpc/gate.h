#pragma once

#include <absl/functional/function_ref.h>
#include <grpcpp/server_context.h>

#include <atomic>
#include <cstdint>
#include <string_view>

#include "server/market/market.h"
#include "server/rpc/metrics.h"

namespace trueseed {

enum class Access : uint8_t { kOperator, kAdvertiser, kAnyToken };

// The one way into the market. It checks the token, times and logs the call, and turns its status
// into gRPC's. Thread-safe.
class Gate {
 public:
  using Handler = absl::FunctionRef<absl::Status(const Call&)>;

  Gate(Market& market, Metrics& metrics) : market_(market), metrics_(metrics) {}

  grpc::Status Pass(grpc::ServerContext& context, std::string_view method, Access access,
                    Handler handler);

  // Ends the calls that wait or compute, which gRPC would otherwise wait for at shutdown.
  void Close() { closing_ = true; }

 private:
  absl::Status Serve(grpc::ServerContext& context, std::string_view method, Access access,
                     Handler handler, Call& call);

  Market& market_;
  Metrics& metrics_;
  std::atomic<bool> closing_ = false;
};

}  // namespace trueseed
