#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace trueseed {

// An advertiser, by its place in a list of them.
using Owner = uint16_t;

// Many ways to split the first seeds of a ladder between two advertisers, one bit a seed: set if
// the first advertiser owns it. Word w of all orderings lies together in one plane, so that a
// vector instruction reads the same seed of many.
class Orderings {
 public:
  static constexpr size_t kPadding = 64;  // no vector has more lanes

  // Makes room. The bits are left as they happen to be.
  void Reshape(size_t count, int seeds) {
    count_ = count;
    stride_ = (count + kPadding - 1) / kPadding * kPadding;
    planes_ = (seeds + 31) / 32;
    words_.resize(stride_ * planes_);
  }

  size_t count() const { return count_; }
  size_t stride() const { return stride_; }
  size_t planes() const { return planes_; }
  uint32_t* plane(size_t word) { return words_.data() + word * stride_; }
  const uint32_t* plane(size_t word) const { return words_.data() + word * stride_; }

  bool FirstOwns(size_t ordering, int seed) const {
    return (plane(seed / 32)[ordering] >> (seed % 32) & 1) != 0;
  }

 private:
  size_t count_ = 0;
  size_t stride_ = 0;
  size_t planes_ = 0;
  std::vector<uint32_t> words_;
};

}  // namespace trueseed
