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

#include <cstdint>
#include <span>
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

// The first advertiser's value of an ordering with one more seed, by who gets that seed.
struct Extension {
  int64_t to_first;   // at least the ordering's own value
  int64_t to_second;  // at most that
};

// Fills the table one diagonal at a time from the values that it is given, and keeps two.
class TableFiller {
 public:
  // Only cells with b up to `max_second` are filled; they do not depend on the others.
  TableFiller(TableAim aim, int max_second);

  const Diagonal& diagonal() const { return current_; }

  // The ordering of the previous diagonal that this one extends.
  size_t ParentOf(size_t ordering) const { return parents_[ordering]; }

  // Moves to the next total t. `reach` is w(t), at least w(t - 1), and `extensions` has an entry
  // for each ordering of diagonal().
  void Advance(int64_t reach, std::span<const Extension> extensions);

 private:
  struct Candidate {
    int64_t value;
    uint32_t parent;  // an ordering of the previous diagonal
    bool to_first;    // who gets the new seed
  };

  Candidate Extend(size_t parent, bool to_first) const;
  int64_t ExpectedAfter(int second, bool to_first) const;
  void FillCell(int second);
  void CopyOrderings();

  const bool proportional_;
  const int max_second_;
  Diagonal current_;
  Diagonal next_;
  int64_t reach_ = 0;                      // w(t)
  int64_t gain_ = 0;                       // w(t) - w(t - 1)
  std::span<const Extension> extensions_;  // valid during Advance()
  std::vector<uint32_t> parents_;
  std::vector<uint32_t> new_bits_;
};

}  // namespace trueseed
