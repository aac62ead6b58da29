// The mechanism for two advertisers: Algorithm 1 of Borodin, Braverman, Lucier and Oren (2016).
//
// Cell (a, b) is a lottery over two orderings with a seeds for the first advertiser and b for the
// second, each an ordering of cell (a - 1, b) or (a, b - 1) with one more seed. With v(a, b) the
// first advertiser's expected reach and w(t) the total, every cell keeps
//   v(a, b) >= v(a - 1, b + 1),
//   v(a, b) >= v(a - 1, b),                      so the first gains nothing by a lower report,
//   v(a, b) <= v(a, b - 1) + w(t) - w(t - 1),    and nor does the second.
// All values are integers, and a cell's odds are a ratio of them, so these hold exactly.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>
#include <vector>

#include "server/splits/orderings.h"
#include "server/splits/secret_source.h"

namespace trueseed {

// The cells with a + b = total, indexed by b.
struct Diagonal {
  // The cell's orderings: the one worse for the first advertiser, and the better.
  static size_t Low(int second) { return size_t{2} * second; }
  static size_t High(int second) { return Low(second) + 1; }

  std::vector<Owner> Owners(size_t ordering) const;

  int total = 0;
  std::vector<int64_t> expected;  // v of each cell, between the values of its two orderings
  std::vector<int64_t> values;    // for the first advertiser, of each ordering
  Orderings orderings;
};

// One cell of a diagonal, as the lottery that it is.
struct Cell {
  Cell(const Diagonal& diagonal, int second);

  int total() const { return static_cast<int>(low.size()); }
  double ChanceOfHigh() const;
  bool DrawsHigh(DrawSource& source) const;

  std::vector<Owner> low;
  std::vector<Owner> high;
  int64_t expected;
  uint64_t above_low;  // the odds on `high` are above_low to below_high
  uint64_t below_high;
};

// Which of the values that the invariants allow a cell gives the first advertiser.
enum class TableAim : uint8_t {
  kLeast,         // as in the paper
  kProportional,  // the nearest to its share of the budgets
};

// Fills the table one diagonal at a time from the values that it is given, and keeps two.
class TableFiller {
 public:
  // Only cells with b up to `max_second` are filled; they do not depend on the others.
  TableFiller(TableAim aim, int max_second);

  const Diagonal& diagonal() const { return current_; }

  // The ordering of the previous diagonal that this one extends.
  size_t ParentOf(size_t ordering) const { return parents_[ordering]; }

  // Moves to the next total t. `reach` is w(t), at least w(t - 1). value_after(ordering, to_first)
  // is the first advertiser's value of an ordering of diagonal() with one more seed: no less than
  // before if it gets that seed, and no more otherwise. A template, as this is the inner loop.
  template <typename ValueAfter>
  void Advance(int64_t reach, const ValueAfter& value_after) {
    const int cells = PrepareNext(reach);
    for (int second = 0; second < cells; ++second) FillCell(second, value_after);
    CopyOrderings();
    std::swap(current_, next_);
  }

 private:
  struct Candidate {
    int64_t value;
    uint32_t parent;  // an ordering of the previous diagonal
    bool to_first;    // who gets the new seed
  };

  // Returns the number of cells.
  int PrepareNext(int64_t reach);
  template <typename ValueAfter>
  int64_t ExpectedAfter(int second, bool to_first, const ValueAfter& value_after) const;
  template <typename ValueAfter>
  void FillCell(int second, const ValueAfter& value_after);
  void CopyOrderings();

  const bool proportional_;
  const int max_second_;
  Diagonal current_;
  Diagonal next_;
  int64_t reach_ = 0;  // w(t)
  int64_t gain_ = 0;   // w(t) - w(t - 1)
  std::vector<uint32_t> parents_;
  std::vector<uint32_t> new_bits_;
};

// The expected value of a previous cell with one more seed, rounded up. The invariants compare it
// with integers only, so rounding cannot break them.
template <typename ValueAfter>
int64_t TableFiller::ExpectedAfter(int second, bool to_first, const ValueAfter& value_after) const {
  const int64_t low = current_.values[Diagonal::Low(second)];
  const int64_t high = current_.values[Diagonal::High(second)];
  const __int128_t after_low = value_after(Diagonal::Low(second), to_first);
  const __int128_t after_high = value_after(Diagonal::High(second), to_first);
  if (low == high) return static_cast<int64_t>(after_low);
  const int64_t expected = current_.expected[second];
  const __int128_t scaled = after_low * (high - expected) + after_high * (expected - low);
  return static_cast<int64_t>((scaled + (high - low - 1)) / (high - low));
}

template <typename ValueAfter>
void TableFiller::FillCell(int second, const ValueAfter& value_after) {
  const auto extend = [&](size_t parent, bool to_first) {
    return Candidate{value_after(parent, to_first), static_cast<uint32_t>(parent), to_first};
  };
  const int first = next_.total - second;
  // On the table's edge there is one way in, which stands for both.
  const int from = first > 0 ? second : second - 1;
  const int other_from = second > 0 ? second - 1 : second;
  const std::array candidates = {extend(Diagonal::Low(from), first > 0),
                                 extend(Diagonal::High(from), first > 0),
                                 extend(Diagonal::Low(other_from), second == 0),
                                 extend(Diagonal::High(other_from), second == 0)};
  Candidate low = std::ranges::min(candidates, {}, &Candidate::value);
  Candidate high = std::ranges::max(candidates, {}, &Candidate::value);

  int64_t aim = 0;
  if (proportional_) {
    const int total = next_.total;
    aim = std::min(high.value, reach_ / total * first + reach_ % total * first / total);
    if (second > 0) {
      aim = std::min({aim, current_.expected[second - 1] + gain_, next_.expected[second - 1]});
    }
  } else {
    aim = std::min(ExpectedAfter(from, first > 0, value_after),
                   ExpectedAfter(other_from, second == 0, value_after));
  }
  const int64_t expected = std::max({aim, low.value, first > 0 ? current_.expected[second] : 0});

  for (const Candidate& candidate : candidates) {
    if (candidate.value <= expected && candidate.value > low.value) low = candidate;
    if (candidate.value >= expected && candidate.value < high.value) high = candidate;
  }
  next_.expected[second] = expected;
  for (const auto& [slot, kept] :
       {std::pair(Diagonal::Low(second), low), std::pair(Diagonal::High(second), high)}) {
    next_.values[slot] = kept.value;
    parents_[slot] = kept.parent;
    new_bits_[slot] = static_cast<uint32_t>(kept.to_first) << current_.total % 32;
  }
}

}  // namespace trueseed
