#include "server/base/pem.h"

#include <openssl/pem.h>

#include <memory>

#include "server/base/files.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

template <typename T>
Owned<T> Parse(const std::string& pem, T* (*read)(BIO*, T**, pem_password_cb*, void*),
               void (*destroy)(T*)) {
  const Owned<BIO> input(BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())), BIO_vfree);
  const auto no_password = [](char*, int, int, void*) { return -1; };
  return {read(input.get(), nullptr, no_password, nullptr), destroy};
}

}  // namespace

absl::StatusOr<std::string> ReadCertificates(const std::string& path) {
  ASSIGN_OR_RETURN(std::string pem, ReadFile(path));
  if (Parse(pem, PEM_read_bio_X509, X509_free)) return pem;
  return InvalidArgument("{} holds no certificate in PEM form", Printable(path));
}

absl::StatusOr<Identity> ReadIdentity(const std::string& certificate_path,
                                      const std::string& key_path) {
  if (certificate_path.empty() || key_path.empty())
    return InvalidArgument("give both --tls-cert and --tls-key");
  Identity identity;
  ASSIGN_OR_RETURN(identity.certificates, ReadCertificates(certificate_path));
  ASSIGN_OR_RETURN(identity.key, ReadFile(key_path));
  const auto key = Parse(identity.key, PEM_read_bio_PrivateKey, EVP_PKEY_free);
  if (key &&
      X509_check_private_key(Parse(identity.certificates, PEM_read_bio_X509, X509_free).get(),
                             key.get()) == 1) {
    return identity;
  }
  return InvalidArgument("{} is not the unencrypted PEM key of the certificate in {}",
                         Printable(key_path), Printable(certificate_path));
}

}  // namespace trueseed
