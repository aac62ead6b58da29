#include "server/splits/table_filler.h"

#include <algorithm>
#include <array>
#include <utility>

namespace trueseed {

std::vector<Owner> Diagonal::Owners(size_t ordering) const {
  std::vector<Owner> owners(total);
  for (int seed = 0; seed < total; ++seed)
    owners[seed] = orderings.FirstOwns(ordering, seed) ? 0 : 1;
  return owners;
}

Cell::Cell(const Diagonal& diagonal, int second)
    : low(diagonal.Owners(Diagonal::Low(second))),
      high(diagonal.Owners(Diagonal::High(second))),
      expected(diagonal.expected[second]),
      above_low(expected - diagonal.values[Diagonal::Low(second)]),
      below_high(diagonal.values[Diagonal::High(second)] - expected) {}

double Cell::ChanceOfHigh() const {
  if (above_low == 0) return 0;
  return static_cast<double>(above_low) / static_cast<double>(above_low + below_high);
}

bool Cell::DrawsHigh(DrawSource& source) const {
  return above_low > 0 && source.Below(above_low + below_high) < above_low;
}

TableFiller::TableFiller(TableAim aim, int max_second)
    : proportional_(aim == TableAim::kProportional), max_second_(max_second) {
  current_.expected = {0};
  current_.values = {0, 0};
  current_.orderings.Reshape(2, 0);
}

void TableFiller::Advance(int64_t reach, std::span<const Extension> extensions) {
  gain_ = reach - reach_;
  reach_ = reach;
  extensions_ = extensions;

  next_.total = current_.total + 1;
  const int cells = std::min(next_.total, max_second_) + 1;
  const size_t orderings = Diagonal::Low(cells);
  next_.expected.resize(cells);
  next_.values.resize(orderings);
  parents_.resize(orderings);
  new_bits_.resize(orderings);
  for (int second = 0; second < cells; ++second) FillCell(second);
  CopyOrderings();
  std::swap(current_, next_);
}

TableFiller::Candidate TableFiller::Extend(size_t parent, bool to_first) const {
  const Extension& extension = extensions_[parent];
  return {to_first ? extension.to_first : extension.to_second, static_cast<uint32_t>(parent),
          to_first};
}

// The expected value of a previous cell with one more seed, rounded up. The invariants compare it
// with integers only, so rounding cannot break them.
int64_t TableFiller::ExpectedAfter(int second, bool to_first) const {
  const int64_t low = current_.values[Diagonal::Low(second)];
  const int64_t high = current_.values[Diagonal::High(second)];
  const __int128_t after_low = Extend(Diagonal::Low(second), to_first).value;
  const __int128_t after_high = Extend(Diagonal::High(second), to_first).value;
  if (low == high) return static_cast<int64_t>(after_low);
  const int64_t expected = current_.expected[second];
  const __int128_t scaled = after_low * (high - expected) + after_high * (expected - low);
  return static_cast<int64_t>((scaled + (high - low - 1)) / (high - low));
}

void TableFiller::FillCell(int second) {
  const int first = next_.total - second;
  // On the table's edge there is one way in, which stands for both.
  const int from = first > 0 ? second : second - 1;
  const int other_from = second > 0 ? second - 1 : second;
  const std::array candidates = {Extend(Diagonal::Low(from), first > 0),
                                 Extend(Diagonal::High(from), first > 0),
                                 Extend(Diagonal::Low(other_from), second == 0),
                                 Extend(Diagonal::High(other_from), second == 0)};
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
    aim = std::min(ExpectedAfter(from, first > 0), ExpectedAfter(other_from, second == 0));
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

void TableFiller::CopyOrderings() {
  const size_t count = parents_.size();
  next_.orderings.Reshape(count, next_.total);
  for (size_t word = 0; word < current_.orderings.planes(); ++word) {
    const uint32_t* const from = current_.orderings.plane(word);
    uint32_t* const to = next_.orderings.plane(word);
    for (size_t i = 0; i < count; ++i) to[i] = from[parents_[i]];
  }
  const uint32_t earlier_bits = (1U << current_.total % 32) - 1;
  uint32_t* const last = next_.orderings.plane(current_.total / 32);
  for (size_t i = 0; i < count; ++i) last[i] = (last[i] & earlier_bits) | new_bits_[i];
}

}  // namespace trueseed
