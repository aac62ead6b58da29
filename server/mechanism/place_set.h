#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace trueseed {

// Some places of one ladder, a bit each, so that a search can pass over 64 at a time.
class PlaceSet {
 public:
  PlaceSet() = default;

  // Of a ladder of this length: all its places if `full`, and otherwise none.
  PlaceSet(size_t length, bool full) : words_((length + 63) / 64, full ? UINT64_MAX : 0) {
    if (full && length % 64 != 0) words_.back() >>= 64 - length % 64;
  }

  bool Contains(size_t place) const { return (words_[place / 64] >> (place % 64) & 1) != 0; }
  void Insert(size_t place) { words_[place / 64] |= uint64_t{1} << (place % 64); }
  void Erase(size_t place) { words_[place / 64] &= ~(uint64_t{1} << (place % 64)); }
  void EraseAll(const PlaceSet& others) {
    for (size_t i = 0; i < words_.size(); ++i) words_[i] &= ~others.words_[i];
  }

  const std::vector<uint64_t>& words() const { return words_; }

 private:
  std::vector<uint64_t> words_;
};

}  // namespace trueseed
