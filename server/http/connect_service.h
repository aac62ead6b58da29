#pragma once

#include "server/gate/gate.h"
#include "server/gate/waiting_room.h"
#include "server/http/http_server.h"
#include "server/http/workers.h"

namespace trueseed {

// Serves each unary RPC by the Connect protocol, from its descriptor and through the gate.
class ConnectService final : public HttpHandler {
 public:
  // The arguments must outlive the service.
  ConnectService(Gate& gate, Market& market, WaitingRooms& rooms, Metrics& metrics)
      : gate_(gate), market_(market), rooms_(rooms), metrics_(metrics) {}

  absl::Status AllowLargeBody(const HttpRequest& request) override;
  void Serve(HttpRequest request, std::shared_ptr<HttpResponder> responder) override;
  HttpResponse Refuse(const absl::Status& status) override;

  // After the gate has closed and the rooms were woken: returns once every call has ended.
  void AwaitCalls();

 private:
  class ConnectCall;

  std::optional<HttpResponse> Misfit(const HttpRequest& request,
                                     const google::protobuf::MethodDescriptor* method);

  Gate& gate_;
  Market& market_;
  WaitingRooms& rooms_;
  Metrics& metrics_;
  std::atomic<int> calls_ = 0;
  Workers workers_;
};

}  // namespace trueseed
