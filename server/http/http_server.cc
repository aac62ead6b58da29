#include "server/http/http_server.h"

#include <absl/strings/ascii.h>
#include <poll.h>
#include <unistd.h>

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/ssl.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <thread>

#include "server/base/text.h"
#include "server/gate/log.h"

namespace trueseed {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using SocketError = boost::system::error_code;
using SteadyClock = std::chrono::steady_clock;

constexpr size_t kMostHeadBytes = 16 << 10;
constexpr size_t kSmallBodyBytes = 64 << 10;
constexpr size_t kMostLargeBodyBytes = 256 << 20;  // of all connections at once
constexpr size_t kReadBytes = 16 << 10;
constexpr size_t kSlowestBytesPerMillisecond = 100;
constexpr int kMostBeingTurnedAway = 64;
constexpr std::chrono::seconds kLingerTime(2);

absl::Status TooLarge(std::string_view part, size_t limit) {
  return WithReason("TOO_LARGE",
                    ResourceExhausted("the request's {} above {}", part, ReadableBytes(limit)));
}

absl::Status Overloaded(std::string_view what) {
  return WithReason("OVERLOADED",
                    ResourceExhausted("the server is at its limit of {}; try again", what));
}

std::string TextOf(const HttpResponse& response, bool with_body) {
  const auto phrase = http::obsolete_reason(static_cast<http::status>(response.status));
  std::string text = fmt::format("HTTP/1.1 {} {}\r\ncontent-length: {}\r\nconnection: {}\r\n",
                                 response.status, phrase.to_string(), response.body.size(),
                                 response.close ? "close" : "keep-alive");
  for (const auto& [name, value] : response.headers) text += fmt::format("{}: {}\r\n", name, value);
  return text.append("\r\n").append(with_body ? response.body : "");
}

}  // namespace

struct HttpServer::Shared {
  Shared(HttpHandler& handler, HttpLimits limits) : handler(handler), limits(limits) {}

  // A step that fails for want of memory or threads takes only its own connection with it.
  void Run() {
    while (!loop.stopped()) {
      try {
        loop.run();
      } catch (const std::exception& error) {
        LogEvent(Severity::kError, "http_failed", {{"message", error.what()}});
      }
    }
  }

  void CountRequests(int change) {
    const std::lock_guard lock(mutex);
    requests += change;
    if (requests == 0) idle.notify_all();
  }

  HttpHandler& handler;
  const HttpLimits limits;
  std::mutex mutex;
  std::condition_variable idle;
  int requests = 0;  // under the mutex: those that are read, and not yet answered
  std::shared_ptr<asio::ssl::context> tls;  // under the mutex
  std::atomic<bool> draining = false;
  std::atomic<int> connections = 0;
  std::atomic<size_t> large_body_bytes = 0;
  asio::io_context loop{1};
  asio::executor_work_guard<asio::io_context::executor_type> work = asio::make_work_guard(loop);
  std::jthread thread{[this] { Run(); }};
};

// One request at a time. All but the HttpResponder's methods run on the server's thread.
class HttpServer::Connection final : public HttpResponder,
                                     public std::enable_shared_from_this<Connection> {
 public:
  Connection(Shared& shared, int descriptor, std::shared_ptr<asio::ssl::context> context)
      : shared_(shared),
        descriptor_(descriptor),
        one_too_many_(++shared.connections > shared.limits.connections),
        socket_(shared.loop, asio::ip::tcp::v6(), descriptor),
        timer_(shared.loop),
        context_(std::move(context)) {
    if (context_) tls_.emplace(socket_, *context_);
  }

  ~Connection() override {
    ReleaseBody();
    --shared_.connections;
  }

  void Start() {
    Allow(one_too_many_ ? kLingerTime : shared_.limits.request_timeout);
    if (!tls_) return AwaitRequest();
    tls_->async_handshake(asio::ssl::stream_base::server,
                          [self = shared_from_this()](SocketError error) {
                            if (!error && !self->timed_out_) self->AwaitRequest();
                          });
  }

  bool IsClientGone() const override {
    pollfd state = {descriptor_, POLLRDHUP, 0};
    return poll(&state, 1, 0) > 0;
  }

  void Watch(std::function<void()> notice) override {
    asio::post(shared_.loop, [self = shared_from_this(), notice = std::move(notice)] {
      self->socket_.async_wait(asio::socket_base::wait_read, [notice](SocketError error) {
        if (!error) notice();
      });
    });
  }

  void Respond(HttpResponse response) override {
    asio::post(shared_.loop, [self = shared_from_this(), response = std::move(response)]() mutable {
      self->Interrupt();  // the watch
      self->ReleaseBody();
      self->Send(std::move(response), /*counted=*/true);
    });
  }

 private:
  using Done = std::function<void(SocketError, size_t)>;

  void Interrupt() {
    SocketError ignored;
    socket_.cancel(ignored);  // NOLINT(bugprone-unused-return-value): it is `ignored` again
  }

  // Ends the read or write that is pending at the deadline.
  void Allow(SteadyClock::duration time) { AllowUntil(SteadyClock::now() + time); }
  void AllowUntil(SteadyClock::time_point deadline) {
    timed_out_ = false;
    timer_.expires_at(deadline);
    timer_.async_wait([weak = weak_from_this()](SocketError error) {
      const auto self = weak.lock();
      if (error || !self || self->timer_.expiry() > SteadyClock::now()) return;
      self->timed_out_ = true;
      self->Interrupt();
      // TLS may have been between two reads, and start the next after this.
      if (self->tls_) shutdown(self->descriptor_, SHUT_RD);
    });
  }

  void Write(std::string text, const Done& done) {
    sending_ = std::move(text);
    tls_ ? asio::async_write(*tls_, asio::buffer(sending_), done)
         : asio::async_write(socket_, asio::buffer(sending_), done);
  }

  void AwaitRequest() {
    parser_ = std::make_unique<http::request_parser<http::string_body>>();
    parser_->header_limit(kMostHeadBytes);
    parser_->body_limit(UINT64_MAX);  // CheckBody() knows the limit, and can name it
    request_ = {};
    start_.reset();
    large_ = false;
    Parse();
  }

  void Read() {
    const Done done = [self = shared_from_this()](SocketError error, size_t count) {
      self->unparsed_.commit(count);
      if (self->timed_out_ && self->start_) {
        return self->Refuse(
            absl::DeadlineExceededError("the request came too slowly; send all of it at once"));
      }
      if (!error && !self->timed_out_) self->Parse();
    };
    tls_ ? tls_->async_read_some(unparsed_.prepare(kReadBytes), done)
         : socket_.async_read_some(unparsed_.prepare(kReadBytes), done);
  }

  void Parse() {
    while (unparsed_.size() > 0 && !parser_->is_done()) {
      if (!start_) start_ = SteadyClock::now();
      const bool had_head = parser_->is_header_done();
      SocketError error;
      unparsed_.consume(parser_->put(unparsed_.data(), error));
      if (error == http::error::header_limit ||
          (error == http::error::need_more && unparsed_.size() > kMostHeadBytes))
        return Refuse(TooLarge("headers are", kMostHeadBytes));
      if (error == http::error::need_more) break;
      if (error)
        return Refuse(InvalidArgument("this is not an HTTP/1.1 request ({})", error.message()));
      if (!had_head) TakeHead();
      if (const absl::Status fits = CheckBody(); !fits.ok()) return Refuse(fits);
      if (!had_head && !parser_->is_done() &&
          absl::AsciiStrToLower(std::string(request_.Header("expect"))) == "100-continue") {
        return Write("HTTP/1.1 100 Continue\r\n\r\n",
                     [self = shared_from_this()](SocketError failure, size_t) {
                       if (!failure) self->Parse();
                     });
      }
    }
    if (parser_->is_done()) return Dispatch();
    if (start_) {
      AllowUntil(
          *start_ + shared_.limits.request_timeout +
          std::chrono::milliseconds(parser_->get().body().size() / kSlowestBytesPerMillisecond));
    }
    Read();
  }

  // Repeats are joined as HTTP says, so two tokens make none.
  void TakeHead() {
    const auto& head = parser_->get();
    request_.method = head.method_string().to_string();
    request_.target = head.target().to_string();
    for (const auto& field : head) {
      std::string& value = request_.headers[absl::AsciiStrToLower(field.name_string().to_string())];
      value.append(value.empty() ? "" : ", ").append(field.value().to_string());
    }
  }

  absl::Status CheckBody() {
    if (one_too_many_)
      return Overloaded(fmt::format("{} HTTP connections", shared_.limits.connections));
    if (!request_.Header("transfer-encoding").empty() && !parser_->chunked())
      return InvalidArgument("the only transfer-encoding that is served is chunked");
    const size_t held = parser_->get().body().size();
    const uint64_t size = parser_->content_length().value_or(held);
    if (size <= kSmallBodyBytes) return absl::OkStatus();
    if (size > shared_.limits.body_bytes) return TooLarge("body is", shared_.limits.body_bytes);
    if (!std::exchange(large_, true)) RETURN_IF_ERROR(shared_.handler.AllowLargeBody(request_));
    const size_t more = held - std::exchange(counted_bytes_, held);
    return (shared_.large_body_bytes += more) > kMostLargeBodyBytes ? Overloaded("large requests")
                                                                    : absl::OkStatus();
  }

  void ReleaseBody() { shared_.large_body_bytes -= std::exchange(counted_bytes_, 0); }

  void Dispatch() {
    if (shared_.draining) return Refuse(Unavailable("the server is shutting down; try again"));
    timer_.expires_at(SteadyClock::time_point::max());
    keep_alive_ = parser_->keep_alive();
    request_.body = std::move(parser_->get().body());
    if (unparsed_.size() == 0) unparsed_.shrink_to_fit();  // a wait may be long
    with_body_ = request_.method != "HEAD";
    shared_.CountRequests(1);
    shared_.handler.Serve(std::move(request_), shared_from_this());
  }

  void Refuse(const absl::Status& status) {
    parser_.reset();
    ReleaseBody();
    keep_alive_ = false;
    Send(shared_.handler.Refuse(status), /*counted=*/false);
  }

  void Send(HttpResponse response, bool counted) {
    response.close = response.close || !keep_alive_ || shared_.draining;
    Allow(counted ? shared_.limits.stall_timeout : kLingerTime);
    Write(TextOf(response, with_body_),
          [self = shared_from_this(), counted, close = response.close](SocketError error, size_t) {
            if (counted) self->shared_.CountRequests(-1);
            std::string().swap(self->sending_);
            if (error || self->timed_out_) return;
            self->Allow(close ? kLingerTime : self->shared_.limits.idle_timeout);
            if (!close) return self->AwaitRequest();
            shutdown(self->descriptor_, SHUT_WR);
            self->Linger();
          });
  }

  // To close with bytes unread would reset the connection, and the client might lose the response.
  void Linger() {
    socket_.async_read_some(unparsed_.prepare(kReadBytes),
                            Done([self = shared_from_this()](SocketError error, size_t) {
                              if (!error && !self->timed_out_) self->Linger();
                            }));
  }

  Shared& shared_;
  const int descriptor_;
  const bool one_too_many_;
  asio::ip::tcp::socket socket_;
  asio::steady_timer timer_;
  const std::shared_ptr<asio::ssl::context> context_;
  std::optional<asio::ssl::stream<asio::ip::tcp::socket&>> tls_;
  boost::beast::flat_buffer unparsed_;
  std::unique_ptr<http::request_parser<http::string_body>> parser_;
  HttpRequest request_;
  std::string sending_;
  std::optional<SteadyClock::time_point> start_;  // of the request that is being read
  size_t counted_bytes_ = 0;                      // among the large bodies'
  bool large_ = false;
  bool timed_out_ = false;
  bool keep_alive_ = false;
  bool with_body_ = true;
};

HttpServer::HttpServer(HttpHandler& handler, HttpLimits limits)
    : shared_(std::make_unique<Shared>(handler, limits)) {}

HttpServer::~HttpServer() { shared_->loop.stop(); }

absl::Status HttpServer::UseTls(const Identity& identity,
                                const std::string& client_authorities) try {
  auto context = std::make_shared<asio::ssl::context>(asio::ssl::context::tls_server);
  SSL_CTX* const native = context->native_handle();
  SSL_CTX_set_min_proto_version(native, TLS1_2_VERSION);
  SSL_CTX_set_options(native, SSL_OP_NO_RENEGOTIATION);
  context->use_certificate_chain(asio::buffer(identity.certificates));
  context->use_private_key(asio::buffer(identity.key), asio::ssl::context::pem);
  if (!client_authorities.empty()) {
    context->add_certificate_authority(asio::buffer(client_authorities));
    context->set_verify_mode(asio::ssl::verify_peer | asio::ssl::verify_fail_if_no_peer_cert);
    constexpr std::array<unsigned char, 2> kName = {'t', 's'};  // without one, resuming fails
    SSL_CTX_set_session_id_context(native, kName.data(), kName.size());
  }
  const std::lock_guard lock(shared_->mutex);
  shared_->tls = std::move(context);
  return absl::OkStatus();
} catch (const boost::system::system_error& error) {
  return InvalidArgument("the TLS files cannot be used for HTTP: {}", error.what());
}

void HttpServer::Take(int connection) {
  if (shared_->connections >= shared_->limits.connections + kMostBeingTurnedAway) {
    close(connection);
    return;
  }
  const std::lock_guard lock(shared_->mutex);
  asio::post(shared_->loop, [taken = std::make_shared<Connection>(
                                 *shared_, connection, shared_->tls)] { taken->Start(); });
}

void HttpServer::Drain(SteadyClock::time_point deadline) {
  shared_->draining = true;
  std::unique_lock lock(shared_->mutex);
  shared_->idle.wait_until(lock, deadline, [&] { return shared_->requests == 0; });
}

}  // namespace trueseed
