#pragma once

#include <grpcpp/impl/service_type.h>

#include <chrono>
#include <memory>
#include <vector>

#include "server/gate/gate.h"
#include "server/gate/waiting_room.h"

namespace trueseed {

// The handlers of the API. The arguments must outlive them.
std::unique_ptr<grpc::Service> MakeTrueseedService(Gate& gate, Market& market, WaitingRooms& rooms,
                                                   std::chrono::milliseconds watch_interval);

// Standard reflection, in both its versions. gRPC's own cannot be put behind a token.
std::vector<std::unique_ptr<grpc::Service>> MakeReflectionServices(Gate& gate, WaitingRoom& room);

}  // namespace trueseed
