#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "server/rpc/metrics.h"

namespace trueseed {

// The soft limit on file descriptors, and raising it as far as the hard limit.
int DescriptorLimit();
void RaiseDescriptorLimit();

// Accepts connections in place of gRPC, whose own listener stops for good the first time that
// accept() finds no descriptor. It also keeps some descriptors from connections, for the store.
class Listener {
 public:
  // Listens on every address of HOST:PORT. As with gRPC, a wildcard covers IPv4 and IPv6.
  static absl::StatusOr<std::unique_ptr<Listener>> Open(const std::string& address,
                                                        Metrics& metrics);
  ~Listener() { Stop(); }

  int port() const { return port_; }

  // Hands each connection's descriptor over to `take`, on a thread of its own.
  void Start(std::function<void(int connection)> take);

  // Closes the port. After it, `take` is not called.
  void Stop();

 private:
  explicit Listener(Metrics& metrics) : metrics_(metrics) {}

  void Accept(int socket, const std::function<void(int)>& take);
  void Warn(std::string_view message);

  Metrics& metrics_;
  std::vector<int> sockets_;
  int port_ = 0;
  std::chrono::steady_clock::time_point next_warning_;
  std::jthread thread_;
};

}  // namespace trueseed
