#include "server/lift/permutations.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <cmath>

#include "server/sampling/random.h"

namespace trueseed {

Permutations::Permutations(std::span<const TrialMember> members) : members_(members) {
  for (size_t i = 0; i < members.size(); ++i) {
    blocks_.resize(std::max(blocks_.size(), members[i].block + size_t{1}));
    blocks_[members[i].block].members.push_back(i);
    blocks_[members[i].block].seeded += static_cast<size_t>(members[i].seeded);
  }
  std::erase_if(blocks_, [](const Block& block) {
    return block.seeded == 0 || block.seeded == block.members.size();
  });
}

bool Permutations::CanReject() const {
  double ways = 1;
  for (const Block& block : blocks_) {
    for (size_t i = 0; i < std::min(block.seeded, block.members.size() - block.seeded); ++i)
      ways *= static_cast<double>(block.members.size() - i) / static_cast<double>(i + 1);
  }
  return 2 / ways < kLevel;
}

// A block with one arm only gets zeros.
std::vector<double> Permutations::Centred(std::span<const double> scores) const {
  std::vector<double> centred(scores.size());
  for (const Block& block : blocks_) {
    double sum = 0;
    for (const size_t member : block.members) sum += scores[member];
    for (const size_t member : block.members)
      centred[member] = scores[member] - sum / static_cast<double>(block.members.size());
  }
  return centred;
}

double Permutations::Contrast(std::span<const double> scores) const {
  double sum = 0;
  for (size_t i = 0; const double score : Centred(scores)) sum += members_[i++].seeded ? score : 0;
  return sum;
}

double Permutations::Variance(std::span<const double> scores) const {
  const std::vector<double> centred = Centred(scores);
  double variance = 0;
  for (const Block& block : blocks_) {
    const auto size = static_cast<double>(block.members.size());
    const auto seeded = static_cast<double>(block.seeded);
    for (const size_t member : block.members)
      variance += centred[member] * centred[member] * seeded * (size - seeded) / size / (size - 1);
  }
  return variance;
}

std::vector<double> Permutations::Contrasts(std::span<const double> scores) const {
  constexpr size_t kDraws = 4000;
  const std::vector<double> centred = Centred(scores);
  std::vector<double> contrasts(kDraws, Contrast(scores));
  tbb::parallel_for(size_t{1}, kDraws, [&](size_t draw) {
    Dice dice(SubKey(SubKey(0, 3), draw));
    double sum = 0;
    for (const Block& block : blocks_) {
      size_t wanted = block.seeded;
      for (size_t left = block.members.size(); const size_t member : block.members) {
        const bool seeded = dice.Among(left--).slot < wanted;
        sum += centred[member] * static_cast<double>(seeded);
        wanted -= static_cast<size_t>(seeded);
      }
    }
    contrasts[draw] = sum;
  });
  return contrasts;
}

double Permutations::PValue(std::span<const double> contrasts) {
  constexpr double kTie = 1e-9;  // sums in another order differ by less
  const double real = std::abs(contrasts[0]) * (1 - kTie) - kTie;
  return static_cast<double>(std::ranges::count_if(
             contrasts, [&](double other) { return std::abs(other) >= real; })) /
         static_cast<double>(contrasts.size());
}

}  // namespace trueseed
