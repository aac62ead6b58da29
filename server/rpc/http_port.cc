#include "server/rpc/http_port.h"

#include "server/base/limits.h"

namespace trueseed {
namespace {

// HTTP may not take the descriptors that gRPC needs.
HttpLimits HttpLimitsOf(const Settings& settings) {
  constexpr std::chrono::milliseconds kRequestTimeout = std::chrono::seconds(5);
  return {.connections = std::min(settings.max_http_connections, DescriptorLimit() / 3),
          .body_bytes = kMaxRequestBytes,
          .request_timeout = std::min(kRequestTimeout, settings.limits.stall_timeout),
          .idle_timeout = settings.idle_timeout,
          .stall_timeout = settings.limits.stall_timeout};
}

}  // namespace

HttpPort::HttpPort(const Settings& settings, Gate& gate, Market& market, WaitingRooms& rooms,
                   Metrics& metrics)
    : service_(gate, market, rooms, metrics), server_(service_, HttpLimitsOf(settings)) {}

HttpPort::~HttpPort() {
  constexpr std::chrono::milliseconds kTimeForLastBytes(200);
  service_.AwaitCalls();
  server_.Drain(std::chrono::steady_clock::now() + kTimeForLastBytes);
}

absl::StatusOr<std::unique_ptr<HttpPort>> HttpPort::Open(const Settings& settings,
                                                         const Credentials& credentials, Gate& gate,
                                                         Market& market, WaitingRooms& rooms,
                                                         Metrics& metrics) {
  if (settings.http_listen.empty()) return nullptr;
  std::unique_ptr<HttpPort> port(new HttpPort(settings, gate, market, rooms, metrics));
  RETURN_IF_ERROR(port->Adopt(credentials));
  ASSIGN_OR_RETURN(port->listener_, Listener::Open("--http-listen", settings.http_listen,
                                                   settings.limits.stall_timeout, metrics));
  return port;
}

absl::Status HttpPort::Adopt(const Credentials& credentials) {
  const std::optional<TlsFiles> files = credentials.files();
  return files ? server_.UseTls(files->identity, files->client_authorities) : absl::OkStatus();
}

void HttpPort::Drain(std::chrono::steady_clock::time_point deadline) {
  listener_->Stop();
  server_.Drain(deadline);
}

}  // namespace trueseed
