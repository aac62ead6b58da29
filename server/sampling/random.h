// Counter-based randomness. Every number is a pure function of (plan seed, stream, sample, node),
// so a sample is the same whichever thread, batch or host draws it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>

namespace trueseed {

inline constexpr uint64_t kGoldenGamma = 0x9e3779b97f4a7c15;

// The key of child `index` of `key`: SplitMix64 (Steele, Lea and Flood, 2014) at that position.
constexpr uint64_t SubKey(uint64_t key, uint64_t index) {
  uint64_t z = key + (index + 1) * kGoldenGamma;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
  z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  return z ^ (z >> 31);
}

// The key whose child `index` is `child`: SubKey() backwards.
constexpr uint64_t ParentKey(uint64_t child, uint64_t index) {
  uint64_t z = (child ^ (child >> 31) ^ (child >> 62)) * 0x319642b2d24d8ec3;
  z = (z ^ (z >> 27) ^ (z >> 54)) * 0x96de1b173f119089;
  return (z ^ (z >> 30) ^ (z >> 60)) - (index + 1) * kGoldenGamma;
}

// Independent families of samples under one plan seed.
enum class Stream : uint8_t {
  kPilot,
  kSelection,
  kCheck,
  kShares,
  kEvaluation,
  kBaseline,
  kJoint,
  kWorlds
};

constexpr uint64_t StreamKey(uint64_t seed, Stream stream) {
  return SubKey(SubKey(0, seed), static_cast<uint64_t>(stream));
}

// A sample's key has one child for each node's live edges. Its other children start here.
enum class Purpose : uint8_t { kRoot = 1, kOrder, kImpressions, kStopCoin, kWalks, kBareRoots };

constexpr uint64_t PurposeKey(uint64_t sample_key, Purpose purpose, uint32_t index = 0) {
  return SubKey(sample_key, static_cast<uint64_t>(purpose) << 32 | index);
}

// The number that 31 random bits fall below with this chance.
inline uint32_t CutAt(double chance) {
  return static_cast<uint32_t>(std::floor(std::min(chance, 1.0) * 0x1p31 + 0.5));
}

// A uniform choice among some slots, and 32 further random bits.
struct Pick {
  uint64_t slot;
  uint32_t coin;
};

// The few numbers that one key needs: a 64-bit congruential sequence that starts at the key. Only
// the high bits of a state are used. The multiplier is from Steele and Vigna's tables (2022).
class Dice {
 public:
  explicit constexpr Dice(uint64_t key) : state_(key) {}

  constexpr uint64_t Next() { return std::exchange(state_, state_ * 0xd1342543de82ef95 + 1); }

  constexpr Pick Among(uint64_t slots) {
    const __uint128_t scaled = static_cast<__uint128_t>(Next()) * slots;
    return {static_cast<uint64_t>(scaled >> 64), static_cast<uint32_t>(scaled >> 32)};
  }

  // Strictly between 0 and 1.
  constexpr double Uniform() { return (static_cast<double>(Next() >> 12) + 0.5) * 0x1p-52; }

  template <typename T>
  void Shuffle(std::span<T> items) {
    for (size_t i = items.size(); i > 1; --i) std::swap(items[i - 1], items[Among(i).slot]);
  }

 private:
  uint64_t state_;
};

}  // namespace trueseed
