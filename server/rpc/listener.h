#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "server/gate/metrics.h"

namespace trueseed {

// The soft limit on file descriptors, and raising it as far as the hard limit.
int DescriptorLimit();
void RaiseDescriptorLimit();

// Accepts connections in place of gRPC, whose own listener stops for good the first time that
// accept() finds no descriptor. It also keeps some descriptors from connections, for the store.
class Listener {
 public:
  // Listens on every address of HOST:PORT. As with gRPC, a wildcard covers IPv4 and IPv6.
  // The kernel ends a connection whose peer takes none of the bytes sent to it for `stall_timeout`.
  static absl::StatusOr<std::unique_ptr<Listener>> Open(std::string_view flag,
                                                        const std::string& address,
                                                        std::chrono::milliseconds stall_timeout,
                                                        Metrics& metrics);
  ~Listener() { Stop(); }

  int port() const { return port_; }

  // Hands each connection's descriptor over to `take`, on a thread of its own.
  void Start(std::function<void(int connection)> take);

  // Closes the port. After it, `take` is not called.
  void Stop();

  // After Stop(), fails every read and write of the connections that are still open. gRPC ends
  // neither a call nor a connection while a write to its socket is pending.
  void CutConnections() const;

 private:
  Listener(std::chrono::milliseconds stall_timeout, Metrics& metrics)
      : stall_timeout_(stall_timeout), metrics_(metrics) {}

  void Accept(int socket, const std::function<void(int)>& take);
  void Warn(std::string_view message);

  const std::chrono::milliseconds stall_timeout_;
  Metrics& metrics_;
  std::vector<int> sockets_;
  int port_ = 0;
  int highest_connection_ = -1;  // of the descriptors handed over
  std::chrono::steady_clock::time_point next_warning_;
  std::jthread thread_;
};

}  // namespace trueseed
