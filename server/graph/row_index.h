#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

#include "server/base/page_array.h"

namespace trueseed {

// The offsets of a graph's rows again, in 2.4 bytes a node where the plain array takes 8. Walks
// read them at random, and at this size far more of them stay in the cache.
class RowIndex {
 public:
  struct Row {
    uint64_t first;
    uint64_t size;
  };

  static size_t BytesFor(size_t nodes) { return (nodes / kRowsPerLine + 1) * sizeof(Line); }

  // `offsets` must outlive the index.
  explicit RowIndex(std::span<const uint64_t> offsets)
      : offsets_(offsets.data()), lines_((offsets.size() - 1) / kRowsPerLine + 1) {
    for (size_t line = 0; line < lines_.size(); ++line) {
      const auto part =
          offsets.subspan(line * kRowsPerLine)
              .first(std::min<size_t>(kRowsPerLine + 1, offsets.size() - line * kRowsPerLine));
      lines_[line].base = part.back() - part.front() > UINT16_MAX ? kTooWide : part.front();
      for (size_t i = 0; i < part.size(); ++i)
        lines_[line].steps[i] = static_cast<uint16_t>(part[i] - part.front());
    }
  }

  Row operator[](uint32_t node) const {
    const Line& line = lines_[node / kRowsPerLine];
    if (line.base == kTooWide) [[unlikely]] {
      return {offsets_[node], offsets_[node + 1] - offsets_[node]};
    }
    const uint16_t* const steps = line.steps.data() + node % kRowsPerLine;
    return {line.base + steps[0], static_cast<uint64_t>(steps[1] - steps[0])};
  }

  void Prefetch(uint32_t node) const { __builtin_prefetch(&lines_[node / kRowsPerLine]); }

 private:
  static constexpr uint32_t kRowsPerLine = 27;
  static constexpr uint64_t kTooWide = UINT64_MAX;

  struct Line {  // of the cache
    uint64_t base;
    std::array<uint16_t, kRowsPerLine + 1> steps;
  };

  const uint64_t* offsets_;
  PageArray<Line> lines_;
};

}  // namespace trueseed
