#include "server/mechanism/wheel.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace trueseed {
namespace {

constexpr size_t kMostBalanced = 1024;  // beyond this the seats stay sorted; luck is small by then
constexpr int kBalancingPasses = 3;
constexpr int64_t kShareLevels = 1 << 14;  // shares are rounded to these, so no sum overflows

}  // namespace

std::vector<Owner> InterleavedWord(std::span<const int> budgets) {
  std::vector<std::pair<int64_t, Owner>> letters;
  for (size_t owner = 0; owner < budgets.size(); ++owner) {
    for (int64_t k = 0; k < budgets[owner]; ++k) {
      letters.emplace_back(((2 * k + 1) << 32) / budgets[owner], owner);
    }
  }
  std::ranges::sort(letters);
  std::vector<Owner> word;
  word.reserve(letters.size());
  for (const auto& [position, owner] : letters) word.push_back(owner);
  return word;
}

Wheel::Wheel(std::span<const int64_t> shares, std::span<const int> budgets)
    : budgets_(budgets.begin(), budgets.end()),
      word_(InterleavedWord(budgets)),
      seated_(shares.size()),
      shares_(shares.begin(), shares.end()) {
  std::iota(seated_.begin(), seated_.end(), 0);
  std::ranges::stable_sort(seated_, [&](int a, int b) { return shares[a] > shares[b]; });
  const bool contested = !shares.empty() && std::ranges::max(budgets) < std::ssize(shares);
  if (contested && shares.size() <= kMostBalanced) Balance();
}

// At index d, and again at t + d: how often seats d apart have the same owner. Each advertiser is
// weighted by the inverse of its variance under a uniformly random split, so all count alike.
// With two or more owners no affinity passes 2^33, so no pull passes 2^57.
std::vector<int64_t> Wheel::Affinities() const {
  const size_t seats = word_.size();
  std::vector<int64_t> affinities(2 * seats);
  for (size_t a = 0; a < seats; ++a) {
    const int64_t budget = budgets_[word_[a]];
    const int64_t weight = (int64_t{1} << 32) / (budget * (std::ssize(word_) - budget));
    for (size_t b = 0; b < seats; ++b)
      affinities[seats + b - a] += word_[a] == word_[b] ? weight : 0;
  }
  for (size_t d = 0; d < seats; ++d) affinities[d] = affinities[seats + d] += affinities[d];
  return affinities;
}

// The summed variance is, up to a constant, the sum over pairs of seats of both loads times their
// affinity. Swaps any two seeds that lower it.
void Wheel::Balance() {
  const size_t seats = word_.size();
  const std::vector<int64_t> affinities = Affinities();
  const auto around = [&](size_t seat) { return affinities.data() + seats - seat; };
  const int64_t largest = std::max<int64_t>(1, shares_[seated_[0]]);
  std::vector<int64_t> loads(seats);
  std::vector<int64_t> pulls(seats);  // on each seat, from all loads
  for (size_t a = 0; a < seats; ++a) {
    loads[a] = shares_[seated_[a]] * kShareLevels / largest;
    for (size_t b = 0; b < seats; ++b) pulls[b] += loads[a] * around(a)[b];
  }
  for (int pass = 0; pass < kBalancingPasses; ++pass) {
    for (size_t a = 0; a < seats; ++a) {
      size_t best = a;
      __int128_t best_change = 0;
      for (size_t b = 0; b < seats; ++b) {
        const int64_t moved = loads[b] - loads[a];
        const __int128_t change = static_cast<__int128_t>(moved) *
                                  (pulls[a] - pulls[b] + moved * (affinities[0] - around(a)[b]));
        if (change >= best_change) continue;
        best = b;
        best_change = change;
      }
      if (best == a) continue;
      const int64_t moved = loads[best] - loads[a];
      for (size_t c = 0; c < seats; ++c) pulls[c] += moved * (around(a)[c] - around(best)[c]);
      std::swap(loads[a], loads[best]);
      std::swap(seated_[a], seated_[best]);
    }
  }
}

std::vector<Owner> Wheel::Owners(size_t turn) const {
  std::vector<Owner> owners(word_.size());
  for (size_t seat = 0; seat < word_.size(); ++seat) {
    owners[seated_[seat]] = word_[(seat + turn) % word_.size()];
  }
  return owners;
}

std::vector<double> Wheel::Deviations() const {
  const size_t seats = word_.size();
  std::vector<uint32_t> loads(2 * seats);  // twice around, so that a turn needs no remainder
  for (size_t seat = 0; seat < seats; ++seat) {
    loads[seat] = loads[seats + seat] = static_cast<uint32_t>(shares_[seated_[seat]]);
  }
  const auto turns = static_cast<double>(seats);
  const double mean_share = std::accumulate(shares_.begin(), shares_.end(), 0.0) / turns;
  std::vector<double> deviations(budgets_.size());
  for (size_t owner = 0; owner < budgets_.size() && seats > 0; ++owner) {
    std::vector<uint32_t> won(seats);  // at each turn, in reverse order
    for (size_t letter = 0; letter < seats; ++letter) {
      if (word_[letter] != owner) continue;
      for (size_t turn = 0; turn < seats; ++turn) won[turn] += loads[letter + turn];
    }
    double squares = 0;
    for (const uint32_t samples : won) {
      const double luck = samples - mean_share * budgets_[owner];
      squares += luck * luck;
    }
    deviations[owner] = std::sqrt(squares / turns);
  }
  return deviations;
}

}  // namespace trueseed
