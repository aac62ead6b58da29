#include "server/rpc/listener.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <cstring>
#include <system_error>
#include <utility>

#include "server/base/text.h"
#include "server/gate/log.h"

namespace trueseed {
namespace {

constexpr int kMostReserved = 1024;
constexpr std::chrono::milliseconds kPauseAfterFailure(50);
constexpr std::chrono::seconds kTimeBetweenWarnings(10);

struct Endpoint {
  in_port_t& port() {
    return address.ss_family == AF_INET6 ? reinterpret_cast<sockaddr_in6&>(address).sin6_port
                                         : reinterpret_cast<sockaddr_in&>(address).sin_port;
  }
  sockaddr* raw() { return reinterpret_cast<sockaddr*>(&address); }

  sockaddr_storage address{};
  socklen_t size = 0;
};

absl::StatusOr<std::vector<Endpoint>> Resolve(const std::string& host) {
  const addrinfo hints = {.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host.c_str(), nullptr, &hints, &found); error != 0) {
    return FailedPrecondition("{}", gai_strerror(error));
  }
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(found, freeaddrinfo);
  std::vector<Endpoint> endpoints;
  for (; found != nullptr; found = found->ai_next) {
    const auto same = [&](const Endpoint& known) {
      return std::memcmp(&known.address, found->ai_addr, found->ai_addrlen) == 0;
    };
    if (std::ranges::any_of(endpoints, same)) continue;  // a hosts file may repeat itself
    Endpoint& endpoint = endpoints.emplace_back(Endpoint{.size = found->ai_addrlen});
    std::memcpy(&endpoint.address, found->ai_addr, endpoint.size);
  }
  return endpoints;
}

void SetOption(int socket, int level, int option, int value) {
  setsockopt(socket, level, option, &value, sizeof(value));
}

// The socket, or else -1 and errno. Fills in the port if that was 0.
int ListenOn(Endpoint& endpoint) {
  const int family = endpoint.address.ss_family;
  const int socket = ::socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (socket < 0) return -1;
  SetOption(socket, SOL_SOCKET, SO_REUSEADDR, 1);
  if (family == AF_INET6) SetOption(socket, IPPROTO_IPV6, IPV6_V6ONLY, 0);
  if (bind(socket, endpoint.raw(), endpoint.size) == 0 &&
      listen(socket, INT_MAX) == 0 &&  // as long a queue as the kernel allows
      getsockname(socket, endpoint.raw(), &endpoint.size) == 0) {
    return socket;
  }
  const int error = errno;
  close(socket);
  errno = error;
  return -1;
}

// Adds to `sockets`, and returns their port. Leaves out the addresses that this machine lacks.
absl::StatusOr<int> ListenOnAll(const std::string& host, int port, std::vector<int>& sockets) {
  ASSIGN_OR_RETURN(std::vector<Endpoint> endpoints, Resolve(host));
  int error = 0;
  for (Endpoint& endpoint : endpoints) {
    endpoint.port() = htons(port);
    if (const int socket = ListenOn(endpoint); socket >= 0) {
      sockets.push_back(socket);
      port = ntohs(endpoint.port());
      continue;
    }
    error = errno;
    if (error != EADDRNOTAVAIL && error != EAFNOSUPPORT) {
      return FailedPrecondition("{}", std::generic_category().message(error));
    }
  }
  if (sockets.empty()) return NotFound("the address is not this machine's");
  return port;
}

}  // namespace

int DescriptorLimit() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  return static_cast<int>(std::min<rlim_t>(limit.rlim_cur, INT_MAX));
}

void RaiseDescriptorLimit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

absl::StatusOr<std::unique_ptr<Listener>> Listener::Open(std::string_view flag,
                                                         const std::string& address,
                                                         std::chrono::milliseconds stall_timeout,
                                                         Metrics& metrics) {
  const size_t colon = address.rfind(':');
  std::string host = address.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  const int wanted = std::stoi(address.substr(colon + 1));
  const bool wildcard = host == "0.0.0.0" || host == "::";

  std::unique_ptr<Listener> listener(new Listener(stall_timeout, metrics));
  absl::StatusOr<int> port = ListenOnAll(wildcard ? "::" : host, wanted, listener->sockets_);
  if (wildcard && absl::IsNotFound(port.status()))
    port = ListenOnAll("0.0.0.0", wanted, listener->sockets_);
  if (!port.ok()) {
    return FailedPrecondition("cannot listen on {}: {}; give another {}", Printable(address),
                              MessageOf(port.status()), flag);
  }
  listener->port_ = *port;
  return listener;
}

void Listener::Start(std::function<void(int)> take) {
  thread_ = std::jthread([this, take = std::move(take)](const std::stop_token& stop) {
    std::vector<pollfd> polled(sockets_.size());
    std::ranges::transform(sockets_, polled.begin(),
                           [](int socket) { return pollfd{socket, POLLIN, 0}; });
    while (!stop.stop_requested()) {
      if (poll(polled.data(), polled.size(), -1) < 0)
        std::this_thread::sleep_for(kPauseAfterFailure);
      for (const pollfd& socket : polled) {
        if (socket.revents != 0 && !stop.stop_requested()) Accept(socket.fd, take);
      }
    }
  });
}

void Listener::Accept(int socket, const std::function<void(int)>& take) {
  const int connection = accept4(socket, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
  if (connection < 0) {
    const int error = errno;
    if (error == EAGAIN || error == EINTR || error == ECONNABORTED || error == EINVAL) return;
    Warn(std::generic_category().message(error));
    std::this_thread::sleep_for(kPauseAfterFailure);  // the connection stays in the kernel's queue
    return;
  }
  // The kernel gives out the lowest free number, so a high one means that few are left.
  const int limit = DescriptorLimit();
  if (connection >= limit - std::min(limit / 4, kMostReserved)) {
    metrics_.ConnectionRefused();
    Warn(fmt::format(
        "few of the {} file descriptors are left; raise the hard limit, or lower --idle-timeout",
        limit));
    close(connection);
    return;
  }
  SetOption(connection, IPPROTO_TCP, TCP_NODELAY, 1);
  // gRPC sets no such option on a connection that it is handed.
  SetOption(connection, IPPROTO_TCP, TCP_USER_TIMEOUT, static_cast<int>(stall_timeout_.count()));
  highest_connection_ = std::max(highest_connection_, connection);
  take(connection);
}

void Listener::Warn(std::string_view message) {
  const auto now = std::chrono::steady_clock::now();
  if (now < next_warning_) return;
  next_warning_ = now + kTimeBetweenWarnings;
  LogEvent(Severity::kWarning, "cannot_accept", {{"message", message}});
}

void Listener::Stop() {
  thread_.request_stop();
  for (const int socket : sockets_) shutdown(socket, SHUT_RDWR);  // which ends the poll
  if (thread_.joinable()) thread_.join();
  for (const int socket : std::exchange(sockets_, {})) close(socket);
}

// gRPC does not say which descriptors it has closed, so ours are known by their port.
void Listener::CutConnections() const {
  for (int descriptor = 0; descriptor <= highest_connection_; ++descriptor) {
    Endpoint local = {.size = sizeof(sockaddr_storage)};
    if (getsockname(descriptor, local.raw(), &local.size) != 0) continue;
    const int family = local.address.ss_family;
    if ((family == AF_INET || family == AF_INET6) && ntohs(local.port()) == port_)
      shutdown(descriptor, SHUT_RDWR);
  }
}

}  // namespace trueseed
