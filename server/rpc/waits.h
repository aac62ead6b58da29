// The API's calls that wait. Each result is for gRPC, and deletes itself.
#pragma once

#include "server/gate/unary_methods.h"
#include "server/rpc/waiting_call.h"

namespace trueseed {

// Answers once the method has news, such as a plan that has ended, or the request's time is up.
grpc::ServerUnaryReactor* WaitForNews(const Arrival& arrival, const UnaryMethod& method,
                                      Market& market, const UnaryMethod::Message& request,
                                      UnaryMethod::Message& response);

// Sends the round at once, when it is found changed, and after each `interval`, until it has ended.
grpc::ServerWriteReactor<v1::Round>* WaitForRound(const Arrival& arrival, const RoundViews& views,
                                                  const v1::WatchRoundRequest& request,
                                                  std::chrono::milliseconds interval);

}  // namespace trueseed
