#include "server/rpc/grpc_call.h"

#include <grpc/grpc.h>

#include "server/base/status.h"

namespace trueseed {

std::string_view GrpcCall::authorization() const {
  const auto entry = context_.client_metadata().find("authorization");
  if (entry == context_.client_metadata().end()) return {};
  return {entry->second.data(), entry->second.size()};
}

// Unlike TryCancel(), this tells the client why.
void GrpcCall::CutOff(const absl::Status& status) {
  grpc_call_cancel_with_status(context_.c_call(), static_cast<grpc_status_code>(status.code()),
                               MessageOf(status).c_str(), nullptr);
}

grpc::Status GrpcCall::Reply(const absl::Status& status) {
  if (status.ok()) return grpc::Status::OK;
  context_.AddTrailingMetadata(kReasonKey, ReasonOf(status));
  return {static_cast<grpc::StatusCode>(status.code()), MessageOf(status)};
}

}  // namespace trueseed
