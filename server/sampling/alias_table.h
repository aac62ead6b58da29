// Weighted choice in constant time by the alias method (Walker, 1977; Vose, 1991).
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace trueseed {

struct AliasEntry {
  uint32_t keep;  // a coin up to this keeps the slot
  int32_t jump;   // from the slot to its alias
};

// The choice made by a uniform `slot` of a table and a uniform `coin`. Coin 0 keeps the slot.
inline uint64_t Resolve(const AliasEntry* entries, uint64_t slot, uint32_t coin) {
  const AliasEntry entry = entries[slot];
  return slot + (entry.jump & -static_cast<int64_t>(coin > entry.keep));
}

// Keeps its scratch space from one table to the next.
class AliasBuilder {
 public:
  // Overwrites `weights`, whose sum is `total` > 0.
  void Build(std::span<double> weights, double total, std::span<AliasEntry> table);

 private:
  std::vector<int32_t> light_;
  std::vector<int32_t> heavy_;
};

}  // namespace trueseed
