#include "server/rpc/credentials.h"

#include <absl/time/clock.h>
#include <grpc/grpc.h>
#include <grpc/grpc_security.h>

#include "server/base/address.h"
#include "server/base/text.h"
#include "server/gate/log.h"

namespace trueseed {
namespace {

constexpr absl::Duration kExpiryNotice = absl::Hours(14 * 24);  // as in the alert rule

absl::Status CheckAddress(std::string_view flag, const std::string& address, bool may_be_public,
                          std::string_view remedy) {
  if (!HasPort(address)) return InvalidArgument("{} is {}; give HOST:PORT", flag, Quoted(address));
  if (may_be_public || IsLoopback(address)) return absl::OkStatus();
  return FailedPrecondition("{} {} is not a loopback address, and would be served in plaintext; {}",
                            flag, Printable(address), remedy);
}

bool WantsTls(const Settings& settings) {
  return !settings.tls_cert.empty() || !settings.tls_key.empty() || !settings.tls_client_ca.empty();
}

std::string FormatUtc(absl::Time time) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", time, absl::UTCTimeZone());
}

// TLS that asks for new certificates before each handshake. Only gRPC's C API offers that.
class FetchedCredentials final : public grpc::ServerCredentials {
 public:
  FetchedCredentials(grpc_ssl_client_certificate_request_type request,
                     grpc_ssl_server_certificate_config_callback fetch, void* argument)
      : core_(grpc_ssl_server_credentials_create_with_options(
            grpc_ssl_server_credentials_create_options_using_config_fetcher(request, fetch,
                                                                            argument))) {}
  ~FetchedCredentials() override { grpc_server_credentials_release(core_); }

  void SetAuthMetadataProcessor(const std::shared_ptr<grpc::AuthMetadataProcessor>&) override {
    throw std::logic_error("tokens are checked by the gate");
  }

 private:
  int AddPortToServer(const std::string& address, grpc_server* server) override {
    return grpc_server_add_http2_port(server, address.c_str(), core_);
  }

  grpc_server_credentials* const core_;
};

}  // namespace

absl::Status CheckAddresses(const Settings& settings) {
  const auto check_api = [&](std::string_view flag, const std::string& address) {
    return CheckAddress(flag, address, WantsTls(settings) || settings.allow_plaintext,
                        "give --tls-cert and --tls-key, or --allow-plaintext");
  };
  RETURN_IF_ERROR(check_api("--listen", settings.listen));
  if (!settings.http_listen.empty())
    RETURN_IF_ERROR(check_api("--http-listen", settings.http_listen));
  return CheckAddress("--metrics-listen", settings.metrics_listen,
                      settings.allow_plaintext || settings.allow_plaintext_metrics,
                      "give --allow-plaintext-metrics");
}

absl::StatusOr<std::unique_ptr<Credentials>> Credentials::Load(const Settings& settings,
                                                               Metrics& metrics) {
  std::unique_ptr<Credentials> credentials(new Credentials(settings, metrics));
  if (!WantsTls(settings)) return credentials;
  ASSIGN_OR_RETURN(TlsFiles files, ReadTlsFiles(settings));
  credentials->Adopt(std::move(files));
  credentials->reminder_.emplace(std::chrono::hours(24),
                                 [self = credentials.get()](const StopCheck&) {
                                   self->WarnOfDates();
                                   return true;
                                 });
  return credentials;
}

std::shared_ptr<grpc::ServerCredentials> Credentials::ForGrpc() {
  if (!WantsTls(settings_)) return grpc::InsecureServerCredentials();
  const auto fetch = [](void* self, grpc_ssl_server_certificate_config** config) {
    const std::optional<TlsFiles> files = static_cast<Credentials*>(self)->TakeNew();
    if (!files) return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
    const grpc_ssl_pem_key_cert_pair pair = {files->identity.key.c_str(),
                                             files->identity.certificates.c_str()};
    // gRPC insists on authorities even where it asks clients for no certificate, and ignores them.
    const std::string& authorities = files->client_authorities.empty()
                                         ? files->identity.certificates
                                         : files->client_authorities;
    *config = grpc_ssl_server_certificate_config_create(authorities.c_str(), &pair, 1);
    return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
  };
  return std::make_shared<FetchedCredentials>(
      settings_.tls_client_ca.empty() ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                                      : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY,
      fetch, this);
}

void Credentials::Reload() {
  if (!WantsTls(settings_)) return LogEvent(Severity::kInfo, "nothing_to_reload");
  absl::StatusOr<TlsFiles> files = ReadTlsFiles(settings_);
  const absl::Time now = absl::Now();
  if (files.ok() && !files->validity.Covers(now) && validity().Covers(now)) {
    files = InvalidArgument("{} is valid only from {} to {}", Printable(settings_.tls_cert),
                            FormatUtc(files->validity.start), FormatUtc(files->validity.end));
  }
  if (!files.ok()) {
    return metrics_.TaskFailed("reload_certificate",
                               At("the old certificate stays in use", files.status()));
  }
  Adopt(*std::move(files));
  LogEvent(Severity::kInfo, "certificate_reloaded",
           {{"file", settings_.tls_cert}, {"valid_until", FormatUtc(validity().end)}});
  WarnOfDates();
}

void Credentials::Adopt(TlsFiles files) {
  metrics_.SetCertificateExpiry(absl::ToUnixSeconds(files.validity.end));
  const std::lock_guard lock(mutex_);
  files_ = std::move(files);
  taken_ = false;
}

std::optional<TlsFiles> Credentials::TakeNew() {
  const std::lock_guard lock(mutex_);
  return std::exchange(taken_, true) ? std::nullopt : files_;
}

std::optional<TlsFiles> Credentials::files() const {
  const std::lock_guard lock(mutex_);
  return files_;
}

Validity Credentials::validity() const { return files().value_or(TlsFiles()).validity; }

void Credentials::WarnOfDates() const {
  const Validity valid = validity();
  const absl::Time now = absl::Now();
  if (valid.Covers(now) && valid.Covers(now + kExpiryNotice)) return;
  const char* event = "certificate_expiring";
  if (now < valid.start) event = "certificate_not_yet_valid";
  if (now > valid.end) event = "certificate_expired";
  LogEvent(Severity::kWarning, event,
           {{"file", settings_.tls_cert},
            {"valid_from", FormatUtc(valid.start)},
            {"valid_until", FormatUtc(valid.end)}});
}

}  // namespace trueseed
