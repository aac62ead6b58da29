// Limits that the client and the server both enforce. docs/limits.md lists every limit.
#pragma once

#include <cstddef>
#include <cstdint>

namespace trueseed {

inline constexpr size_t kMaxIdBytes = 4096;
inline constexpr uint32_t kMaxNodes = 2'000'000'000;
inline constexpr uint64_t kMaxEdges = 1'000'000'000'000;
inline constexpr int kMaxSeeds = 20'000;
inline constexpr int kMaxImpressions = 32;
inline constexpr int kMaxAdvertisersPerDraw = 1000;
inline constexpr int kMaxOwnPlans = 100;  // in a sale, and rivals with a cascade each
inline constexpr int kMaxSlots = 100;
inline constexpr int kMaxTurns = 1000;
inline constexpr int kMaxPlacements = 200'000;                 // that one sale could make
inline constexpr int64_t kMaxMicros = (int64_t{1} << 53) - 1;  // exact as a double
inline constexpr int kMaxRequestBytes = 16 << 20;

}  // namespace trueseed
