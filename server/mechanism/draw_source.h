#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

namespace trueseed {

// Names the whole path from a secret and reports to a result: SecretSource, the tables, the
// lotteries and their figures. A change to what any of them returns needs a new number, and must
// keep the old behaviour under the old one so that stored rounds still verify.
inline constexpr int kOneSampleAlgorithm = 1;  // Allocator
inline constexpr int kHoldoutAlgorithm = 2;    // HoldoutAllocator
inline constexpr int kTermsAlgorithm = 3;      // the same on StreamKey(), and commits to the terms
inline constexpr int kDrawAlgorithm = kTermsAlgorithm;  // of new rounds

inline constexpr size_t kSecretBytes = 32;

// The key of a SecretSource for one purpose, such as "draw". However much one purpose's stream is
// used or shown, it neither moves nor reveals another's.
std::string StreamKey(std::string_view secret, std::string_view purpose);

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
