#pragma once

#include <grpcpp/server.h>

#include <memory>

#include "server/market/plumbing/periodic.h"

namespace trueseed {

// Once a server has a callback method, gRPC 1.51 leaves all its sockets to threads that sleep for
// 100 ms after each second without work, so a call to a quiet server can wait that long. This keeps
// one of them awake with health checks inside the process, until it is destroyed.
std::unique_ptr<Periodic> StartPulse(grpc::Server& server);

}  // namespace trueseed
