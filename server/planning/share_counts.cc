#include "server/planning/share_counts.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "server/base/limits.h"

namespace trueseed {
namespace {

constexpr double kZ = 1.959964;

double SquaresAboutMean(double sum, double sum_of_squares, double count) {
  return std::max(0.0, sum_of_squares - sum * sum / count);
}

}  // namespace

void ShareCounts::Add(std::span<const uint32_t> pattern, uint64_t count) {
  lengths.push_back(pattern.size());
  places.insert(places.end(), pattern.begin(), pattern.end());
  counts.push_back(count);
}

uint64_t ShareCounts::Covered() const {
  uint64_t covered = 0;
  ForEachPattern([&](auto pattern, uint64_t count) {
    if (!additive || pattern.size() == 1) covered += count;
  });
  return covered;
}

absl::Status ValidateShareCounts(const ShareCounts& counts) {
  const bool framed = counts.seed_count >= 1 && counts.seed_count <= kMaxSeeds &&
                      counts.samples >= 1 && counts.samples <= kMaxShareSamples &&
                      counts.total_weight > 0 && std::isfinite(counts.total_weight) &&
                      counts.lengths.size() == counts.counts.size() &&
                      std::accumulate(counts.lengths.begin(), counts.lengths.end(), uint64_t{0}) ==
                          counts.places.size();
  if (!framed) return InvalidArgument("shares: the sizes are out of range or do not agree");

  bool sound = true;
  uint64_t covered = 0;
  std::span<const uint32_t> previous;
  std::vector<int64_t> held(counts.seed_count);  // by each seed once all are placed
  counts.ForEachPattern([&](std::span<const uint32_t> pattern, uint64_t count) {
    sound = sound && !pattern.empty() && pattern.back() < held.size() && count <= counts.samples &&
            std::ranges::adjacent_find(pattern, std::greater_equal()) == pattern.end() &&
            std::ranges::lexicographical_compare(previous, pattern) &&
            (!counts.additive || pattern.size() <= 2) && covered <= counts.samples;
    if (!sound) return;
    previous = pattern;
    held[pattern.back()] += static_cast<int64_t>(count);
    if (counts.additive && pattern.size() == 2) {
      held[pattern[0]] -= static_cast<int64_t>(count);
    } else {
      covered += count;
    }
  });
  if (sound && covered <= counts.samples && std::ranges::min(held) >= 0) return absl::OkStatus();
  return InvalidArgument("shares: no sample could give these patterns and counts");
}

// A low count understates its own spread. With z^2 added, a count of 0 gets the far end of Wilson's
// interval, and large counts get the usual margin.
double MarginOfMean(double sum, double sum_of_squares, uint64_t samples) {
  const auto count = static_cast<double>(samples);
  const double squares = SquaresAboutMean(sum, sum_of_squares, count);
  return std::min(1.0, kZ * std::sqrt(squares + kZ * kZ) / count);
}

double WilsonHalfWidth(double sum, double sum_of_squares, uint64_t samples) {
  const auto count = static_cast<double>(samples);
  const double squares = SquaresAboutMean(sum, sum_of_squares, count);
  return kZ * std::sqrt(squares + kZ * kZ / 4) / (count + kZ * kZ);
}

}  // namespace trueseed
