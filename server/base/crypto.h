// The few OpenSSL primitives in use. Hashes and secrets are raw bytes in a std::string.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>

struct evp_md_ctx_st;

namespace trueseed {

class Sha256 {
 public:
  Sha256();

  // Adds the field's length and then its bytes, so that no two lists of fields hash alike.
  Sha256& Field(std::span<const std::byte> bytes);
  Sha256& Field(std::string_view text) { return Field(std::as_bytes(std::span(text))); }
  template <typename T>
  Sha256& Number(T value) {
    return Field(std::as_bytes(std::span(&value, 1)));
  }
  std::string Finish();

  // The plain SHA-256 of `bytes`, as sha256sum computes it.
  static std::string Of(std::string_view bytes);

 private:
  std::unique_ptr<evp_md_ctx_st, void (*)(evp_md_ctx_st*)> context_;
};

// From the system's secure generator.
std::string SecureRandomBytes(size_t count);

bool ConstantTimeEquals(std::string_view a, std::string_view b);

std::string Hex(std::string_view bytes);

}  // namespace trueseed
