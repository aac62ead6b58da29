#include "client/library/transport.h"

#include <absl/strings/match.h>
#include <absl/strings/numbers.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <cstdlib>
#include <optional>
#include <thread>

#include "server/base/address.h"
#include "server/base/crypto.h"
#include "server/base/files.h"
#include "server/base/pem.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

bool WorthRetrying(const absl::Status& status) {
  if (absl::IsUnavailable(status)) return true;
  if (!absl::IsResourceExhausted(status)) return false;
  return ReasonOf(status) == "RATE_LIMITED" || ReasonOf(status) == "OVERLOADED";
}

void FromVariable(const char* name, std::string& value) {
  if (const char* set = std::getenv(name); set != nullptr && *set != '\0') value = set;
}

bool IsSwitchedOn(const char* name) {
  std::string value;
  FromVariable(name, value);
  bool on = false;
  return absl::SimpleAtob(value, &on) && on;
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> Credentials(
    const ClientOptions& options) {
  const bool has_identity = !options.tls_cert.empty() || !options.tls_key.empty();
  const bool asked = options.tls || has_identity || !options.tls_ca.empty();
  if (!asked && (options.allow_plaintext || IsLoopback(options.server)))
    return grpc::InsecureChannelCredentials();
  grpc::SslCredentialsOptions tls;
  if (!options.tls_ca.empty()) {
    ASSIGN_OR_RETURN(tls.pem_root_certs, ReadCertificates(options.tls_ca));
  }
  if (has_identity) {
    ASSIGN_OR_RETURN(const Identity identity, ReadIdentity(options.tls_cert, options.tls_key));
    tls.pem_cert_chain = identity.certificates;
    tls.pem_private_key = identity.key;
  }
  return grpc::SslCredentials(tls);
}

grpc::ChannelArguments Arguments() {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);           // a plan's content can be large
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);  // gRPC would use http_proxy even for loopback
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  return arguments;
}

}  // namespace

ClientOptions ClientOptions::FromEnvironment() {
  ClientOptions options;
  FromVariable("TRUESEED_SERVER", options.server);
  FromVariable("TRUESEED_TOKEN", options.token);
  if (options.token.empty()) FromVariable("TRUESEED_TOKEN_FILE", options.token_file);
  FromVariable("TRUESEED_TLS_CA", options.tls_ca);
  FromVariable("TRUESEED_TLS_CLIENT_CERT", options.tls_cert);
  FromVariable("TRUESEED_TLS_CLIENT_KEY", options.tls_key);
  options.tls = IsSwitchedOn("TRUESEED_TLS");
  options.allow_plaintext = IsSwitchedOn("TRUESEED_ALLOW_PLAINTEXT");
  return options;
}

std::string ErrorReason(const absl::Status& status) { return ReasonOf(status); }

std::string NewRequestId() { return Hex(SecureRandomBytes(16)); }

absl::StatusOr<std::shared_ptr<Client::Transport>> Client::Transport::Open(ClientOptions options) {
  if (!options.token_file.empty()) {
    ASSIGN_OR_RETURN(options.token, ReadTrimmedFile(options.token_file));
  }
  options.token.erase(options.token.find_last_not_of(" \t\r\n") + 1);
  // gRPC aborts the process on such metadata.
  if (std::ranges::any_of(options.token, [](char c) { return c <= ' ' || c > '~'; })) {
    return InvalidArgument("the token has a space or a character that is not ASCII; copy it again");
  }
  ASSIGN_OR_RETURN(const auto credentials, Credentials(options));
  auto channel = grpc::CreateCustomChannel(options.server, credentials, Arguments());
  return std::make_shared<Transport>(std::move(options), std::move(channel));
}

absl::Status Client::Transport::Retry(absl::FunctionRef<absl::Status(grpc::ClientContext&)> attempt,
                                      const std::function<bool()>& was_served) const {
  using Clock = std::chrono::steady_clock;
  constexpr std::chrono::milliseconds kLongestPause(1000);
  std::optional<Clock::time_point> give_up;
  for (std::chrono::milliseconds pause(40);; pause = std::min(2 * pause, kLongestPause)) {
    grpc::ClientContext context;
    if (!options_.token.empty()) context.AddMetadata("authorization", "Bearer " + options_.token);
    const Clock::time_point start = Clock::now();
    absl::Status status = attempt(context);
    if (!WorthRetrying(status)) return status;
    // A wait that was being served or had run for long, and then lost its server, starts with new
    // patience.
    const bool long_lived = Clock::now() - start >
                            std::max<Clock::duration>(options_.retry_for, std::chrono::minutes(1));
    if (!give_up || long_lived || (was_served && was_served()))
      give_up = Clock::now() + options_.retry_for;
    if (Clock::now() + pause > *give_up) return status;
    const int jitter = static_cast<uint8_t>(SecureRandomBytes(1)[0]);
    // gRPC connects only while a thread waits on the channel, or else by one step each 5 s.
    const auto length = pause * (256 + jitter) / 512;
    const Clock::time_point resume = Clock::now() + length;
    channel_->WaitForConnected(std::chrono::system_clock::now() + length);
    std::this_thread::sleep_until(resume);
  }
}

absl::Status Client::Transport::Convert(const grpc::Status& status,
                                        const grpc::ClientContext& context) const {
  if (status.ok()) return absl::OkStatus();
  absl::Status converted(static_cast<absl::StatusCode>(status.error_code()),
                         status.error_message());
  const auto& trailers = context.GetServerTrailingMetadata();
  if (const auto reason = trailers.find(kReasonKey); reason != trailers.end()) {
    return WithReason({reason->second.data(), reason->second.size()}, converted);
  }
  // With no reason the status is gRPC's own. It says CANCELLED to a call that meets a stopping
  // server, can say UNKNOWN when the connection breaks, and says INTERNAL when a proxy resets the
  // stream.
  const bool reset =
      absl::IsInternal(converted) && absl::StrContains(converted.message(), "RST_STREAM");
  if (!absl::IsUnavailable(converted) && !absl::IsCancelled(converted) &&
      !absl::IsUnknown(converted) && !reset)
    return converted;
  return Unavailable(
      "cannot reach the server at {}; check that it runs, TRUESEED_SERVER or --server, and the TLS "
      "options ({})",
      Printable(options_.server), status.error_message());
}

}  // namespace trueseed
