#include "server/mechanism/halves.h"

#include <algorithm>
#include <bit>

#include "server/sampling/random.h"

namespace trueseed {
namespace {

// Calls visit(count, weight) for each likely count of a hypergeometric law, outward from its mode,
// with weights in proportion to the chances. Basic arithmetic only, so all machines agree.
template <typename Visit>
void ForEachLikelyCount(uint64_t all, uint64_t marked, uint64_t drawn, Visit visit) {
  constexpr double kNegligible = 1e-18;
  const uint64_t least = drawn - std::min(drawn, all - marked);
  const uint64_t most = std::min(drawn, marked);
  const auto mode = static_cast<uint64_t>(__uint128_t{drawn + 1} * (marked + 1) / (all + 2));
  const auto rise_after = [&](uint64_t count) {
    return static_cast<double>(marked - count) * static_cast<double>(drawn - count) /
           (static_cast<double>(count + 1) * static_cast<double>(all - marked + count + 1 - drawn));
  };
  visit(mode, 1.0);
  double weight = 1;
  for (uint64_t count = mode; count < most && weight > kNegligible; ++count) {
    weight *= rise_after(count);
    visit(count + 1, weight);
  }
  weight = 1;
  for (uint64_t count = mode; count > least && weight > kNegligible; --count) {
    weight /= rise_after(count - 1);
    visit(count - 1, weight);
  }
}

}  // namespace

uint64_t CountHeads(uint64_t coins, uint64_t key) {
  uint64_t heads = 0;
  for (uint64_t word = 0; word * 64 < coins; ++word) {
    const uint64_t unused = 64 - std::min<uint64_t>(64, coins - word * 64);
    heads += std::popcount(SubKey(key, word) >> unused);
  }
  return heads;
}

uint64_t DrawHypergeometric(uint64_t all, uint64_t marked, uint64_t drawn, uint64_t key) {
  double sum = 0;
  ForEachLikelyCount(all, marked, drawn, [&](uint64_t, double weight) { sum += weight; });
  double level = Dice(key).Uniform() * sum;
  uint64_t result = 0;
  ForEachLikelyCount(all, marked, drawn, [&](uint64_t count, double weight) {
    if (level >= 0) result = count;
    level -= weight;
  });
  return result;
}

Halves Halve(const ShareCounts& whole) {
  uint64_t key = whole.samples;
  for (const uint64_t count : whole.counts) key = SubKey(key, count);
  const ShareCounts empty = {.additive = whole.additive,
                             .seed_count = whole.seed_count,
                             .total_weight = whole.total_weight};
  Halves halves = {empty, empty};

  // In the order of the patterns, a seed has won all its samples before it loses any.
  struct Held {
    uint64_t all = 0;
    uint64_t choosing = 0;
  };
  std::vector<Held> held(whole.seed_count);
  uint64_t patterns = 0;
  whole.ForEachPattern([&](std::span<const uint32_t> pattern, uint64_t count) {
    const uint64_t pattern_key = SubKey(key, ++patterns);
    uint64_t choosing = 0;
    if (whole.additive && pattern.size() == 2) {
      Held& loser = held[pattern[0]];
      choosing = DrawHypergeometric(loser.all, loser.choosing, count, pattern_key);
      loser = {loser.all - count, loser.choosing - choosing};
    } else {
      choosing = CountHeads(count, pattern_key);
    }
    held[pattern.back()].all += count;
    held[pattern.back()].choosing += choosing;
    if (choosing > 0) halves.choosing.Add(pattern, choosing);
    if (choosing < count) halves.valuing.Add(pattern, count - choosing);
  });
  halves.choosing.samples =
      halves.choosing.Covered() + CountHeads(whole.samples - whole.Covered(), SubKey(key, 0));
  halves.valuing.samples = whole.samples - halves.choosing.samples;
  return halves;
}

}  // namespace trueseed
