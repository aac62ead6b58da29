#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace trueseed {

// A set of node or seed numbers, one bit each: small enough to stay in the cache while samples
// stream past it.
class IdSet {
 public:
  explicit IdSet(size_t universe, std::span<const uint32_t> members = {})
      : words_(universe / 64 + 1) {
    for (const uint32_t id : members) Insert(id);
  }

  void Insert(uint32_t id) { words_[id / 64] |= uint64_t{1} << (id % 64); }
  bool Contains(uint32_t id) const { return (words_[id / 64] >> (id % 64) & 1) != 0; }
  std::span<const uint64_t> words() const { return words_; }

 private:
  std::vector<uint64_t> words_;
};

}  // namespace trueseed
