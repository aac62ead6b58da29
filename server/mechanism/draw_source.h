#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "server/splits/secret_source.h"

namespace trueseed {

// Names the whole path from a secret and reports to a result: SecretSource, the tables, the
// lotteries and their figures. A change to what any of them returns needs a new number, and must
// keep the old behaviour under the old one so that stored rounds still verify.
inline constexpr int kOneSampleAlgorithm = 1;  // Allocator
inline constexpr int kHoldoutAlgorithm = 2;    // HoldoutAllocator
inline constexpr int kTermsAlgorithm = 3;      // the same on StreamKey(), and commits to the terms
inline constexpr int kBySeedAlgorithm = 4;     // the same, and gives each seed's reach and price
inline constexpr int kDrawAlgorithm = kBySeedAlgorithm;  // of new rounds

inline constexpr size_t kSecretBytes = 32;

// The key of a SecretSource for one purpose, such as "draw". However much one purpose's stream is
// used or shown, it neither moves nor reveals another's.
std::string StreamKey(std::string_view secret, std::string_view purpose);

}  // namespace trueseed
