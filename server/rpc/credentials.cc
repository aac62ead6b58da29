#include "server/rpc/credentials.h"

#include "server/base/address.h"
#include "server/base/files.h"
#include "server/base/pem.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

absl::Status CheckAddress(std::string_view flag, const std::string& address, bool may_be_public,
                          std::string_view remedy) {
  if (!HasPort(address)) return InvalidArgument("{} is {}; give HOST:PORT", flag, Quoted(address));
  if (may_be_public || IsLoopback(address)) return absl::OkStatus();
  return FailedPrecondition("{} {} is not a loopback address, and would be served in plaintext; {}",
                            flag, Printable(address), remedy);
}

}  // namespace

absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> CredentialsFor(const Settings& settings) {
  const bool tls =
      !settings.tls_cert.empty() || !settings.tls_key.empty() || !settings.tls_client_ca.empty();
  RETURN_IF_ERROR(CheckAddress("--listen", settings.listen, tls || settings.allow_plaintext,
                               "give --tls-cert and --tls-key, or --allow-plaintext"));
  RETURN_IF_ERROR(CheckAddress("--metrics-listen", settings.metrics_listen,
                               settings.allow_plaintext || settings.allow_plaintext_metrics,
                               "give --allow-plaintext-metrics"));
  if (!tls) return grpc::InsecureServerCredentials();
  ASSIGN_OR_RETURN(const Identity identity, ReadIdentity(settings.tls_cert, settings.tls_key));
  grpc::SslServerCredentialsOptions options(GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE);
  options.pem_key_cert_pairs.push_back({identity.key, identity.certificates});
  if (!settings.tls_client_ca.empty()) {
    ASSIGN_OR_RETURN(options.pem_root_certs, ReadCertificates(settings.tls_client_ca));
    options.client_certificate_request = GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY;
  }
  return grpc::SslServerCredentials(options);
}

}  // namespace trueseed
