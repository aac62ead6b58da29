#include "server/base/crypto.h"

#include <absl/strings/escaping.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/rand.h>

#include <cstdint>
#include <stdexcept>

namespace trueseed {
namespace {

constexpr size_t kHashBytes = 32;

// These calls fail only without memory or entropy, and nothing may go on with a weak result.
void Require(int result) {
  if (result != 1) throw std::runtime_error("OpenSSL could not hash or draw random bytes");
}

unsigned char* Writable(std::string& bytes) {
  return reinterpret_cast<unsigned char*>(bytes.data());
}

// Looking an algorithm up costs more than hashing a token.
const EVP_MD* Algorithm() {
  static const EVP_MD* const algorithm = EVP_MD_fetch(nullptr, "SHA256", nullptr);
  return algorithm;
}

}  // namespace

Sha256::Sha256() : context_(EVP_MD_CTX_new(), EVP_MD_CTX_free) {
  Require(context_ ? EVP_DigestInit_ex(context_.get(), Algorithm(), nullptr) : 0);
}

Sha256& Sha256::Field(std::span<const std::byte> bytes) {
  const uint64_t length = bytes.size();
  Require(EVP_DigestUpdate(context_.get(), &length, sizeof length));
  Require(EVP_DigestUpdate(context_.get(), bytes.data(), bytes.size()));
  return *this;
}

std::string Sha256::Finish() {
  std::string hash(kHashBytes, '\0');
  Require(EVP_DigestFinal_ex(context_.get(), Writable(hash), nullptr));
  return hash;
}

std::string Sha256::Of(std::string_view bytes) {
  std::string hash(kHashBytes, '\0');
  Require(EVP_Digest(bytes.data(), bytes.size(), Writable(hash), nullptr, Algorithm(), nullptr));
  return hash;
}

std::string SecureRandomBytes(size_t count) {
  std::string bytes(count, '\0');
  Require(RAND_priv_bytes(Writable(bytes), static_cast<int>(count)));
  return bytes;
}

bool ConstantTimeEquals(std::string_view a, std::string_view b) {
  return a.size() == b.size() && CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
}

std::string Hex(std::string_view bytes) {
  return absl::BytesToHexString({bytes.data(), bytes.size()});
}

}  // namespace trueseed
