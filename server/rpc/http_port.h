#pragma once

#include "server/http/connect_service.h"
#include "server/rpc/credentials.h"
#include "server/rpc/listener.h"

namespace trueseed {

// The port of --http-listen, with all that serves it.
class HttpPort {
 public:
  // Null if the settings ask for none. The arguments must outlive the result.
  static absl::StatusOr<std::unique_ptr<HttpPort>> Open(const Settings& settings,
                                                        const Credentials& credentials, Gate& gate,
                                                        Market& market, WaitingRooms& rooms,
                                                        Metrics& metrics);

  // Once the gate has closed, and the rooms were woken.
  ~HttpPort();

  int port() const { return listener_->port(); }

  // From then on it serves.
  void Start() { listener_->Start(std::bind_front(&HttpServer::Take, &server_)); }

  // For connections to come.
  absl::Status Adopt(const Credentials& credentials);

  // Closes the port, and lets the calls under way end until `deadline`.
  void Drain(std::chrono::steady_clock::time_point deadline);

 private:
  HttpPort(const Settings& settings, Gate& gate, Market& market, WaitingRooms& rooms,
           Metrics& metrics);

  ConnectService service_;
  HttpServer server_;
  std::unique_ptr<Listener> listener_;
};

}  // namespace trueseed
