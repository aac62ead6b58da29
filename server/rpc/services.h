#pragma once

#include <grpcpp/impl/service_type.h>

#include <array>
#include <chrono>
#include <memory>
#include <vector>

#include "server/gate/gate.h"
#include "server/rpc/waiting_room.h"

namespace trueseed {

// One for each kind of wait, so that none is woken for another's news or held up by its work.
struct WaitingRooms {
  std::array<WaitingRoom*, 3> all() { return {&rounds, &plans, &reflection}; }

  void WakeAll() {
    for (WaitingRoom* room : all()) room->Wake();
  }

  WaitingRoom rounds;
  WaitingRoom plans;
  WaitingRoom reflection;
};

// The handlers of the API. The arguments must outlive them.
std::unique_ptr<grpc::Service> MakeTrueseedService(Gate& gate, Market& market, WaitingRooms& rooms,
                                                   std::chrono::milliseconds watch_interval);

// Standard reflection, in both its versions. gRPC's own cannot be put behind a token.
std::vector<std::unique_ptr<grpc::Service>> MakeReflectionServices(Gate& gate, WaitingRoom& room);

}  // namespace trueseed
