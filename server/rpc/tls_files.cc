#include "server/rpc/tls_files.h"

#include <absl/cleanup/cleanup.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "server/base/text.h"

namespace trueseed {
namespace {

using Certificate = std::unique_ptr<X509, decltype(&X509_free)>;

absl::Status Unusable(const std::string& path) {
  const char* reason = ERR_reason_error_string(ERR_peek_last_error());
  return InvalidArgument("{} holds a certificate that cannot be used: {}", Printable(path),
                         reason != nullptr ? reason : "it is malformed");
}

// All of them, so that a file which is still being written is refused.
absl::StatusOr<std::vector<Certificate>> ParseAll(const std::string& pem, const std::string& path) {
  const std::unique_ptr<BIO, decltype(&BIO_vfree)> input(
      BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())), BIO_vfree);
  std::vector<Certificate> certificates;
  while (X509* next = PEM_read_bio_X509(input.get(), nullptr, nullptr, nullptr)) {
    certificates.emplace_back(next, X509_free);
  }
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) return Unusable(path);
  return certificates;
}

absl::Time TimeOf(const ASN1_TIME* time) {
  std::tm parts{};
  ASN1_TIME_to_tm(time, &parts);
  return absl::FromTM(parts, absl::UTCTimeZone());
}

// Loads the chain as a server would, which also refuses weak keys and signatures.
absl::StatusOr<Validity> CheckChain(const std::string& pem, const std::string& path) {
  ASSIGN_OR_RETURN(const std::vector<Certificate> chain, ParseAll(pem, path));
  const std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)> trial(SSL_CTX_new(TLS_server_method()),
                                                                SSL_CTX_free);
  if (!trial) return Unusable(path);
  Validity validity;
  for (const Certificate& link : chain) {
    const bool loaded = link == chain.front()
                            ? SSL_CTX_use_certificate(trial.get(), link.get()) == 1
                            : SSL_CTX_add1_chain_cert(trial.get(), link.get()) == 1;
    if (!loaded) return Unusable(path);
    validity.start = std::max(validity.start, TimeOf(X509_get0_notBefore(link.get())));
    validity.end = std::min(validity.end, TimeOf(X509_get0_notAfter(link.get())));
  }
  return validity;
}

}  // namespace

absl::StatusOr<TlsFiles> ReadTlsFiles(const Settings& settings) {
  const absl::Cleanup forget_errors = [] { ERR_clear_error(); };
  TlsFiles files;
  ASSIGN_OR_RETURN(files.identity, ReadIdentity(settings.tls_cert, settings.tls_key));
  ASSIGN_OR_RETURN(files.validity, CheckChain(files.identity.certificates, settings.tls_cert));
  if (settings.tls_client_ca.empty()) return files;
  ASSIGN_OR_RETURN(files.client_authorities, ReadCertificates(settings.tls_client_ca));
  RETURN_IF_ERROR(ParseAll(files.client_authorities, settings.tls_client_ca).status());
  return files;
}

}  // namespace trueseed
