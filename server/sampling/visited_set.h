#pragma once

#include <cstdint>
#include <span>

#include "server/base/page_array.h"
#include "server/graph/graph.h"

namespace trueseed {

// A node in one of the samples that walk together.
struct Visit {
  NodeId node;
  uint32_t lane;  // below 64
};

// One bit for each visit. The only choice for many visits, and the fastest while the graph is
// small.
class VisitBits {
 public:
  // `words` has a zero for each node.
  explicit VisitBits(std::span<uint64_t> words) : words_(words.data()) {}

  // Whether the visit is new.
  bool Insert(Visit visit) const {
    const uint64_t before = words_[visit.node];
    words_[visit.node] = before | uint64_t{1} << visit.lane;
    return (before >> visit.lane & 1) == 0;
  }

  void Prefetch(NodeId node) const { __builtin_prefetch(words_ + node); }

  // `visits` are all that were inserted.
  void Clear(std::span<const Visit> visits) const {
    for (const Visit visit : visits) words_[visit.node] = 0;
  }

 private:
  uint64_t* words_;
};

// A hash set of a few visits that stays in the cache. On a large graph that saves one of the three
// misses that a visit costs.
class VisitTable {
 public:
  static constexpr int kSlotBits = 15;
  static constexpr size_t kCapacity = size_t{1} << (kSlotBits - 1);

  bool Insert(Visit visit) {
    const uint64_t entry = epoch_ | uint64_t{visit.lane} << 32 | visit.node;
    for (size_t slot = entry * 0x9e3779b97f4a7c15 >> (64 - kSlotBits);;
         slot = (slot + 1) % (size_t{1} << kSlotBits)) {
      if (slots_[slot] < epoch_) {
        slots_[slot] = entry;
        return true;
      }
      if (slots_[slot] == entry) return false;
    }
  }

  void Prefetch(NodeId /*node*/) const {}

  // Entries of earlier epochs count as empty, so clearing writes nothing until the epochs run out.
  void Clear() {
    epoch_ += kEpoch;
    if (epoch_ == 0) *this = VisitTable();
  }

 private:
  static constexpr uint64_t kEpoch = uint64_t{1} << 38;

  PageArray<uint64_t> slots_{size_t{1} << kSlotBits};
  uint64_t epoch_ = kEpoch;
};

}  // namespace trueseed
