#pragma once

#include <grpcpp/server_context.h>

#include "server/gate/incoming_call.h"

namespace trueseed {

// A gRPC call as the gate sees it. The context must outlive it.
class GrpcCall final : public IncomingCall {
 public:
  explicit GrpcCall(grpc::ServerContextBase& context) : context_(context) {}

  std::string_view authorization() const override;
  std::chrono::system_clock::time_point deadline() const override { return context_.deadline(); }
  bool IsCancelled() const override { return context_.IsCancelled(); }
  void CutOff(const absl::Status& status) override;

  // The gate's answer as gRPC's status. An error's reason goes in the trailing metadata.
  grpc::Status Reply(const absl::Status& status);

 private:
  grpc::ServerContextBase& context_;
};

}  // namespace trueseed
