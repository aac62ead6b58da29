// HTTP/1.1 with bounds on all that a client controls. It knows nothing of the API.
#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <utility>

#include "server/base/pem.h"

namespace trueseed {

using HttpHeaders = std::map<std::string, std::string, std::less<>>;  // by names in lower case

struct HttpRequest {
  std::string_view Header(std::string_view name) const {
    const auto found = headers.find(name);
    return found == headers.end() ? std::string_view() : found->second;
  }

  std::string method;
  std::string target;
  HttpHeaders headers;
  std::string body;
};

struct HttpResponse {
  int status = 200;
  HttpHeaders headers;
  std::string body;
  bool close = false;  // the connection, after it
};

// A request's way back. Any thread may use it, up to and including one call of Respond().
class HttpResponder {
 public:
  virtual ~HttpResponder() = default;

  virtual bool IsClientGone() const = 0;

  // Calls `notice` on the server's thread if the client leaves, or sends more, before the response.
  virtual void Watch(std::function<void()> notice) = 0;

  virtual void Respond(HttpResponse response) = 0;
};

// All of it runs on the server's one thread, and must not wait.
class HttpHandler {
 public:
  virtual ~HttpHandler() = default;

  // Whether a request, of which only the head is known, may have a body above 64 KiB.
  virtual absl::Status AllowLargeBody(const HttpRequest& request) = 0;

  virtual void Serve(HttpRequest request, std::shared_ptr<HttpResponder> responder) = 0;

  // The response to a request that cannot be served.
  virtual HttpResponse Refuse(const absl::Status& status) = 0;
};

struct HttpLimits {
  int connections;
  size_t body_bytes;
  std::chrono::milliseconds request_timeout;  // to send a request; a large body earns more
  std::chrono::milliseconds idle_timeout;     // between requests
  std::chrono::milliseconds stall_timeout;    // to take a response
};

// Thread-safe.
class HttpServer {
 public:
  // `handler` must outlive the server, and have answered all requests before that is destroyed.
  HttpServer(HttpHandler& handler, HttpLimits limits);
  ~HttpServer();

  // For connections to come. With `client_authorities`, clients need a certificate.
  absl::Status UseTls(const Identity& identity, const std::string& client_authorities);

  // Takes over a connection's descriptor.
  void Take(int connection);

  // Takes no more requests, and waits until those under way are answered or `deadline` has come.
  void Drain(std::chrono::steady_clock::time_point deadline);

 private:
  struct Shared;
  class Connection;
  const std::unique_ptr<Shared> shared_;
};

}  // namespace trueseed
