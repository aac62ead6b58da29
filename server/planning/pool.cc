#include "server/planning/pool.h"

#include <algorithm>
#include <cmath>

#include "server/planning/forecast.h"
#include "server/planning/sentinels.h"

namespace trueseed {
namespace {

constexpr size_t kMostStops = 32;
constexpr size_t kMostCoins = 4;
constexpr double kPilotWork = kSmallWork / 16;
constexpr double kLargestPilot = 1 << 13;
constexpr double kWorkToStart = 3;
constexpr double kWorkToStop = 20;  // of a walk that ends at a stop seed
constexpr double kCostlyWork = 100;
constexpr double kRipeEnough = 0.8;

size_t LadderLength(const Shards& shards, const PlanSpec& spec) {
  const size_t seeds =
      size_t{shards.sampler().graph().candidate_count()} * spec.model.max_impressions;
  return std::min(seeds, spec.max_seeds + std::min<size_t>(spec.max_seeds, kMostStops));
}

}  // namespace

Pool::Pool(Shards& shards, const PlanSpec& spec)
    : shards_(shards),
      spec_(spec),
      length_(LadderLength(shards, spec)),
      store_(shards, StreamKey(spec.seed, Stream::kSelection)),
      gains_(length_ + 1),
      reach_(length_ + 1) {}

absl::Status Pool::Start() {
  ASSIGN_OR_RETURN(ladder_, ChooseSentinels(store_, spec_.min_seeds));
  sentinels_ = ladder_.size();
  const double each = static_cast<double>(store_.volume()) / static_cast<double>(store_.size());
  stored_each_ = {each};
  RETURN_IF_ERROR(Fix(sentinels_));
  RETURN_IF_ERROR(store_.GrowTo(
      static_cast<uint64_t>(std::min(kLargestPilot, kPilotWork / WorkEach(fixed())))));
  return ChooseOnce(length_);
}

absl::Status Pool::Fix(size_t count) {
  if (count <= fixed()) return absl::OkStatus();
  RETURN_IF_ERROR(store_.StopAt(std::span(ladder_).first(count), Coins(count)));
  stored_each_.resize(count, stored_each_.back());
  stored_each_.push_back(static_cast<double>(store_.volume()) / static_cast<double>(store_.size()));
  return absl::OkStatus();
}

absl::Status Pool::Choose() {
  // Small totals need whole samples. The rest can wait until there are seeds to stop at.
  const size_t total = fixed() == 0 && spec_.min_seeds < 8 ? spec_.min_seeds : spec_.max_seeds;
  const auto size = static_cast<double>(store_.size());
  const double wanted = std::max(SizeFor(total, CoverToRipen(total)),
                                 SizeFor(fixed() + 1, CoverToRipen(fixed() + 1)));
  const double allowed = std::max(kLargestStep * size, kSmallWork / WorkEach(fixed()));
  if (wanted * kRipeEnough > size)
    RETURN_IF_ERROR(store_.GrowTo(static_cast<uint64_t>(std::min({wanted, allowed, 0x1p32}))));
  return ChooseOnce(length_);
}

absl::Status Pool::ChooseOnce(size_t count) {
  ASSIGN_OR_RETURN(Ladder ladder, ChooseLadder(store_, count));
  const auto size = static_cast<double>(store_.size());
  // The store no longer tells the fixed seeds apart, so they keep their last figures.
  for (size_t total = reach_[1] == 0 ? 1 : std::max<size_t>(fixed(), 1); total <= count; ++total) {
    reach_[total] = ladder.covered[total] / size;
    if (total > fixed() || gains_[total] == 0)
      gains_[total] = (ladder.covered[total] - ladder.covered[total - 1]) / size;
  }
  ladder_ = std::move(ladder.seeds);
  for (ripe_ = fixed(); ripe_ < static_cast<size_t>(spec_.max_seeds); ++ripe_) {
    if (SizeFor(ripe_ + 1, CoverToRipen(ripe_ + 1)) * kRipeEnough > size && size < 0x1p32) break;
  }
  return absl::OkStatus();
}

double Pool::CoverToRipen(size_t total) const {
  const double affordable = reach_[1] * kSmallWork / WorkEach(fixed());
  const double ties = spec_.min_seeds < 8 ? CoverToBreakTies(spec_.quality) : 0;
  return CoverToChoose(total, spec_.quality) + (IsCostly(0) ? std::min(ties, affordable) : ties);
}

double Pool::SizeFor(size_t total, double cover) const {
  total = std::min(total, length_);
  const double noise = static_cast<double>(total) / static_cast<double>(store_.size());
  return cover / std::max({reach_[total] - noise, reach_[total] / 2, noise / 4});
}

// The bound for t seeds becomes that for t more than the stop seeds.
size_t Pool::AffordableStops(size_t total) const {
  if (stored_each_[0] < 2 * kWorkToStart) return 0;
  size_t stops = 0;
  for (; stops < std::min({fixed(), total, kMostStops}); ++stops) {
    const double allowed = (1 - spec_.quality) * (IsCostly(stops) ? 0.3 : 0.1);
    const double gain = gains_[std::min(total + stops + 1, length_)];
    if (static_cast<double>(stops + 1) * gain > allowed * reach_[total]) break;
  }
  return stops;
}

double Pool::WorkEach(size_t stops) const {
  const double stopping = stops == 0 || reach_[1] == 0 ? 0 : std::min(1.0, reach_[stops]);
  return kWorkToStart + stored_each_[std::min(stops, stored_each_.size() - 1)] +
         kWorkToStop * stopping;
}

bool Pool::IsCostly(size_t stops) const { return WorkEach(stops) > kCostlyWork; }

size_t Pool::Coins(size_t stops) const {
  return sentinels_ > 0 ? std::min(stops, std::max(sentinels_, kMostCoins)) : 0;
}

double Pool::QualityWithin(double bytes) const {
  if (reach_[1] == 0) return 0;
  const double each = 56 + 16 * stored_each_[std::min<size_t>(sentinels_, 1)];
  for (int percent = static_cast<int>(std::ceil(spec_.quality * 100)) - 1; percent > 0; --percent) {
    const double quality = percent / 100.0;
    const auto size = [&](size_t total) {
      return SizeFor(total, CoverToChoose(total, quality) + CoverToBreakTies(quality) +
                                3 * CoverToJudge(total, quality));
    };
    if (std::max(size(spec_.min_seeds), size(spec_.max_seeds)) * each < bytes) return quality;
  }
  return 0;
}

}  // namespace trueseed
