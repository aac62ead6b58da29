#pragma once

#include <cstdint>
#include <string>
#include <utility>

namespace trueseed {

// The chance in a draw.
class DrawSource {
 public:
  virtual ~DrawSource() = default;

  // Uniform from 0 to `bound` - 1, with `bound` >= 1.
  virtual uint64_t Below(uint64_t bound) = 0;
};

// Expands a secret: the words are those of SHA-256(secret, block number), all little-endian.
class SecretSource final : public DrawSource {
 public:
  explicit SecretSource(std::string secret) : secret_(std::move(secret)) {}

  uint64_t Below(uint64_t bound) override;

 private:
  uint64_t NextWord();

  const std::string secret_;
  uint64_t words_used_ = 0;
  std::string block_;
};

}  // namespace trueseed
