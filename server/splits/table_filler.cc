#include "server/splits/table_filler.h"

#include <algorithm>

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

int TableFiller::PrepareNext(int64_t reach) {
  gain_ = reach - reach_;
  reach_ = reach;

  next_.total = current_.total + 1;
  const int cells = std::min(next_.total, max_second_) + 1;
  const size_t orderings = Diagonal::Low(cells);
  next_.expected.resize(cells);
  next_.values.resize(orderings);
  parents_.resize(orderings);
  new_bits_.resize(orderings);
  return cells;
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
