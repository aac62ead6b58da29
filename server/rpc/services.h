#pragma once

#include <grpcpp/impl/service_type.h>

#include <memory>
#include <vector>

#include "server/rpc/gate.h"

namespace trueseed {

// The handlers of the API. Both arguments must outlive them.
std::unique_ptr<grpc::Service> MakeTrueseedService(Gate& gate, Market& market);

// Standard reflection, in both its versions. gRPC's own cannot be put behind a token.
std::vector<std::unique_ptr<grpc::Service>> MakeReflectionServices(Gate& gate);

}  // namespace trueseed
