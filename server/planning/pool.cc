#include "server/planning/pool.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "server/planning/cost_greedy.h"
#include "server/planning/forecast.h"
#include "server/planning/sentinels.h"
#include "server/planning/shortlist.h"

namespace trueseed {
namespace {

constexpr size_t kMostStops = 32;
constexpr size_t kRowsToSearch = 1 << 18;
constexpr double kHugeSample = 2000;
constexpr double kLargeMeanSize = 20;  // from which a giant component is worth looking for
constexpr double kTellingGain = 16;    // samples
constexpr double kPilotWork = kSmallWork / 16;
constexpr double kLargestPilot = 1 << 12;
constexpr double kLeastGainForSlope = 6;  // samples
constexpr size_t kFewSeeds = 8;           // below this, near ties between single seeds matter

absl::StatusOr<Ladder> LadderFor(const SampleStore& store, const PlanSpec& spec) {
  if (spec.priced()) return ChooseCostLadder(store, spec, kMostStops);
  const size_t seeds =
      size_t{store.shards().sampler().graph().candidate_count()} * spec.model.max_impressions;
  return ChooseLadder(
      store, std::min(seeds, spec.max_seeds + std::min<size_t>(spec.max_seeds, kMostStops)));
}

}  // namespace

Pool::Pool(Shards& shards, const PlanSpec& spec)
    : shards_(shards),
      spec_(spec),
      lowest_cost_(spec.priced() ? LowestCost(spec.pricing.costs, shards.sampler().graph()) : 1),
      store_(shards, StreamKey(spec.seed, Stream::kSelection), SampleStore::Use::kChoosing),
      reach_(2) {}

absl::Status Pool::Start() {
  ASSIGN_OR_RETURN(ladder_, ChooseSentinels(store_, spec_, StreamKey(spec_.seed, Stream::kPilot)));
  sentinels_ = ladder_.size();
  stored_each_.assign(kMostStops + 1, 0);
  MeasureStops();
  const bool huge = sentinels_ > 0;
  if (huge) RETURN_IF_ERROR(TryWorlds());
  if (worlds_) return absl::OkStatus();
  RETURN_IF_ERROR(Fix(sentinels_));
  RETURN_IF_ERROR(store_.GrowTo(
      static_cast<uint64_t>(std::min(kLargestPilot, kPilotWork / WorkEach(fixed())))));
  RETURN_IF_ERROR(ChooseOnce());
  const bool lopsided =
      stored_each_[0] > kLargeMeanSize && stored_each_[kFewSeeds] < stored_each_[0] / 2;
  return !huge && lopsided ? TryWorlds() : absl::OkStatus();
}

// The store must hold whole samples.
absl::Status Pool::TryWorlds() {
  ASSIGN_OR_RETURN(worlds_, WorldChooser::Create(shards_, spec_, stored_each_[0]));
  if (!worlds_) return absl::OkStatus();
  worlds_lead_ = true;
  const std::vector<SeedId> of_pilot = ladder_;
  RETURN_IF_ERROR(ChooseOnce());
  if (!worlds_) {
    ladder_ = of_pilot;
    return absl::OkStatus();
  }
  sentinels_ = std::clamp<size_t>(core_seeds_, 1, std::min(bottom_, kMostStops));
  return Fix(sentinels_);
}

absl::Status Pool::Fix(size_t count) {
  if (count <= fixed()) return absl::OkStatus();
  ASSIGN_OR_RETURN(auto guide, GuideFor(count));
  store_.StopAt(std::span(ladder_).first(count), std::move(guide));
  return absl::OkStatus();
}

void Pool::Restart(SampleStore whole) {
  store_ = std::move(whole);
  chosen_on_ = 0;
}

absl::Status Pool::Choose(bool failed, double most_work) {
  if (worlds_lead_ && !failed) return absl::OkStatus();
  if (worlds_lead_ && worlds_->AskForMore()) return ChooseOnce();
  if (std::exchange(worlds_lead_, false)) RETURN_IF_ERROR(ChooseOnce());
  // Small totals need whole samples. The rest can wait until there are seeds to stop at.
  const bool head = fixed() == 0 && bottom_ < kFewSeeds;
  const auto size = static_cast<double>(store_.size());
  const double wanted =
      std::max(SizeToStabilize(head ? bottom_ : top_), SizeToStabilize(fixed() + 1));
  const bool may_save = WorkEach(kMostStops) < WorkEach(fixed()) / 2;
  const double allowed =
      std::max(kLargestStep * size, kSmallWork * (may_save ? 0.25 : 3) / WorkEach(fixed()));
  if (wanted * kNearlyEnough > size) {
    RETURN_IF_ERROR(store_.GrowTo(static_cast<uint64_t>(std::min(
        {wanted, allowed, std::max(1.5 * size, most_work / WorkEach(fixed())), kLargestSample}))));
  }
  const bool keeps = !failed && stable_ == top_ && store_.size() < 2 * chosen_on_;
  return keeps ? absl::OkStatus() : ChooseOnce();
}

// Its cover is out of `chosen_on_`, which this sets.
absl::StatusOr<Ladder> Pool::NextLadder() {
  const Sampler& sampler = shards_.sampler();
  Ladder ladder = {store_.stops(), {}};
  size_t head = fixed();
  if (!worlds_lead_) {
    ASSIGN_OR_RETURN(ladder, LadderFor(store_, spec_));
    chosen_on_ = store_.size();
    ladder_gains_ = SampledGains(ladder, store_);
    const size_t top = TotalsOf(ladder.seeds, spec_, sampler).top;
    while (head < top && ladder.covered[head + 1] - ladder.covered[head] >= kTellingGain) {
      ++head;
    }
    if (!worlds_ || head >= top) return ladder;
  }
  ASSIGN_OR_RETURN(auto chosen, worlds_->Choose(std::span(ladder.seeds).first(head), kMostStops));
  if (!chosen) {
    worlds_.reset();
    worlds_lead_ = false;
    return NextLadder();
  }
  ladder_gains_ = chosen->gains;
  core_seeds_ = chosen->core_seeds;
  if (worlds_lead_) {
    chosen_on_ = uint64_t{worlds_->worlds()} * sampler.graph().node_count();
    ladder.covered = {0};
  } else {
    ladder.covered.resize(head + 1);
  }
  const double samples = static_cast<double>(chosen_on_) * sampler.graph().total_weight() /
                         sampler.tables().drawn_weight();
  for (size_t place = ladder.covered.size() - 1; place < chosen->seeds.size(); ++place)
    ladder.covered.push_back(ladder.covered.back() + chosen->gains[place].mean * samples);
  ladder.seeds = std::move(chosen->seeds);
  return ladder;
}

absl::Status Pool::ChooseOnce() {
  ASSIGN_OR_RETURN(Ladder ladder, NextLadder());
  const auto size = static_cast<double>(chosen_on_);
  ladder_ = std::move(ladder.seeds);
  for (std::vector<double>* by_total : {&gains_, &rates_, &reach_, &gained_, &own_})
    by_total->resize(ladder_.size() + 1);
  // The store no longer tells the fixed seeds apart, so they keep their last figures.
  for (size_t total = reach_[1] == 0 ? 1 : std::max<size_t>(fixed(), 1); total <= ladder_.size();
       ++total) {
    reach_[total] = ladder.covered[total] / size;
    if (total > fixed() || gains_[total] == 0)
      gains_[total] = (ladder.covered[total] - ladder.covered[total - 1]) / size;
  }
  std::partial_sum(gains_.begin(), gains_.end(), gained_.begin());
  spent_ = {0};
  for (size_t total = 1; total <= ladder_.size(); ++total) {
    const SeedId seed = ladder_[total - 1];
    const int64_t cost = spec_.pricing.Of(shards_.sampler().UserOf(seed));
    spent_.push_back(spent_.back() + cost);
    own_[total] = own_[total - 1] + shards_.sampler().OwnShare(seed);
    rates_[total] = gains_[total] / static_cast<double>(cost);
    // A dear seed may have waited, and says nothing of the rivals that small sums could buy.
    if (spec_.priced() && total > sentinels_ + 1 && rates_[total - 1] > 0)
      rates_[total] = std::min(rates_[total], rates_[total - 1]);
  }
  RETURN_IF_ERROR(FindTotals(ladder.covered));
  if (store_.volume() < kSmallWork / 2) MeasureStops();
  // The last third becomes stable together, since a trial for a few totals costs as much as one for
  // many.
  const auto is_stable = [&](size_t total) {
    return worlds_lead_ || SizeToStabilize(total) * kNearlyEnough <= size || size >= kLargestSample;
  };
  stable_ = top_;
  if (!is_stable(stable_) || !is_stable(fixed() + 1)) {
    const size_t most = std::min(top_, std::max(top_ * 2 / 3, fixed() + 1));
    for (stable_ = fixed(); stable_ < most && is_stable(stable_ + 1);) ++stable_;
  }
  return absl::OkStatus();
}

absl::Status Pool::FindTotals(std::span<const double> covered) {
  const Totals totals = TotalsOf(ladder_, spec_, shards_.sampler());
  bottom_ = totals.bottom;
  top_ = totals.top;
  if (!spec_.priced()) return absl::OkStatus();
  const uint64_t telling =
      std::max<uint64_t>(1 << 14, 4 * uint64_t{shards_.sampler().graph().node_count()});
  if (covered[bottom_] > 0 || chosen_on_ < telling) return absl::OkStatus();
  if (covered[top_] == 0) {
    return InvalidArgument(
        "the seeds that min_micros can buy reach nobody who counts; raise it, and max_micros too");
  }
  // No sample would certify seeds that reach nobody, so their total keeps a ratio of 0.
  return Fix(bottom_++);
}

Resolution Pool::resolution() const {
  return {LaterGainMargin(std::span(ladder_gains_).first(top_)), worlds_ ? worlds_->worlds() : 0};
}

void Pool::MeasureStops() {
  if (fixed() > kMostStops) return;
  const auto first = std::span(ladder_).first(std::min(ladder_.size(), kMostStops));
  const Shortlist places(shards_.sampler().seed_universe(), first);
  std::vector volumes(shards_.size(), std::vector<uint64_t>(kMostStops + 1));
  shards_.ForEach([&](size_t shard) {
    store_.stored(shard).ForEachSample([&](std::span<const SeedId> sample) {
      uint32_t place = kMostStops;
      for (const SeedId seed : sample) {
        if (places.Contains(seed)) place = std::min(place, places.PlaceOf(seed));
      }
      volumes[shard][place] += sample.size();
    });
  });
  const std::vector<uint64_t> volume = shards_.Sum(volumes);
  uint64_t left = store_.volume();
  for (size_t stops = fixed(); stops <= kMostStops; left -= volume[stops++]) {
    stored_each_[stops] = static_cast<double>(left) / static_cast<double>(store_.size());
  }
  const double saved = stored_each_[0] - stored_each_[1];
  if (sentinels_ == 0 && saved > 0.7 * stored_each_[0] && saved > kHugeSample * reach_[1])
    sentinels_ = 1;
}

// How many of the cheapest seeds could take the place of each of the first `total`, within limits.
// Noise favours some of so many, and a sum just short of a dear seed has less room for error.
double Pool::Dearness(size_t total) const {
  total = std::min(total, ladder_.size());
  const auto mean_cost = static_cast<double>(spent_[total]) / static_cast<double>(total);
  return std::min(3.0, mean_cost / static_cast<double>(lowest_cost_));
}

// From the slope of the gains over the later half of the seeds. Noise makes that seem steeper on a
// small pool, and on a tiny one flat, so it is held within limits.
double Pool::Crowding(size_t total) const {
  const double seeds = static_cast<double>(total) * Dearness(total);
  const size_t span = total / 8;
  if (span < 2) return 1.5 * seeds;
  // For the price of one of the last seeds.
  const auto cost = [&](size_t last) {
    return static_cast<double>(spent_[last] - spent_[last - span]);
  };
  const auto mean_gain = [&](size_t last) {
    return (gained_[last] - gained_[last - span]) / static_cast<double>(span) *
           (cost(total) / cost(last));
  };
  const double gain = mean_gain(total);
  const double fall = mean_gain(total / 2 + span / 2) - gain;
  if (gain * static_cast<double>(chosen_on_) < kLeastGainForSlope || fall <= 0) return 1.5 * seeds;
  const double own = (own_[total] - own_[total - span]) / static_cast<double>(span);
  return seeds * std::clamp((gain - own) / fall, 1.0, 4.0);
}

double Pool::SizeToStabilize(size_t total) const {
  total = std::min(total, ladder_.size());
  double ties = bottom_ < kFewSeeds ? CoverToBreakTies(spec_.quality) : 0;
  if (sentinels_ > 0) ties = std::min(ties, reach_[1] * kSmallWork / 2 / WorkEach(fixed()));
  // Far short of the last total, waiting costs no samples, so the guess may as well err that way.
  const double caution = total < top_ / 4 ? 2 : 1;
  return SizeFor(total, caution * CoverToChoose(Crowding(total), spec_.quality) + ties);
}

double Pool::SizeToJudge(size_t total) const {
  // Where walks are most of the work, an attempt that fails wastes little.
  return SizeFor(total, CoverToJudge(Crowding(total), spec_.quality)) * (sentinels_ > 0 ? 0.55 : 1);
}

// The size of a sample in which the first `total` seeds cover this many.
double Pool::SizeFor(size_t total, double cover) const {
  total = std::min(total, ladder_.size());
  const double noise = static_cast<double>(total) / static_cast<double>(chosen_on_);
  return cover / std::max({reach_[total] - noise, reach_[total] / 2, noise / 4});
}

// The bound for t seeds becomes that for t more than the stop seeds.
size_t Pool::AffordableStops(size_t total) const {
  if (stored_each_[0] < 2 * kWorkToStart) return 0;
  // The samples needed rise with the inverse square of the room that is left.
  const double room = (1 - spec_.quality) * 0.6 / Dearness(total);
  size_t best = 0;
  double least = HUGE_VAL;
  for (size_t stops = 0; stops <= std::min(total, kMostStops); ++stops) {
    const double rate = rates_[std::min(total + (stops + 1) / 2, ladder_.size())];
    const double left =
        room - static_cast<double>(spent_[stops]) * rate / std::max(reach_[total], 1e-300);
    if (left < room / 4) break;
    const double work = (WorkEach(stops) + stored_each_[stops]) / (left * left);
    if (work < least) best = stops;
    least = std::min(least, work);
  }
  return best;
}

// A walk that meets a stop seed has by then done a part of its work.
double Pool::WorkEach(size_t stops) const {
  const double stored = stored_each_[std::min(stops, kMostStops)];
  const double part =
      (sentinels_ > 0 ? 0.3 : 0.6) / std::sqrt(static_cast<double>(std::max<size_t>(stops, 1)));
  return kWorkToStart + stored + part * std::max(0.0, stored_each_[0] - stored);
}

absl::StatusOr<std::shared_ptr<const StopGuide>> Pool::GuideFor(size_t stops) {
  if (stops == 0 || sentinels_ == 0) return nullptr;
  // More targets end walks sooner, but each is looked for in every row.
  const size_t affordable =
      std::min(kMostStops, kRowsToSearch / shards_.sampler().graph().node_count());
  const auto targets = std::span(ladder_).first(std::min(stops, std::max(sentinels_, affordable)));
  if (guide_ && std::ranges::equal(guide_->stops(), targets)) return guide_;
  auto made = StopGuide::Create(shards_.sampler(), targets, shards_.execution().memory);
  RETURN_IF_ERROR(shards_.Agree(made.status()));
  return guide_ = *std::move(made);
}

double Pool::QualityWithin(double bytes) const {
  if (reach_[1] == 0) return 0;
  const double each = 56 + 16 * stored_each_[std::min<size_t>(sentinels_, 1)];
  for (int percent = static_cast<int>(std::ceil(spec_.quality * 100)) - 1; percent > 0; --percent) {
    const double quality = percent / 100.0;
    const auto size = [&](size_t total) {
      return SizeFor(total, CoverToChoose(Crowding(total), quality) + CoverToBreakTies(quality) +
                                3 * CoverToJudge(Crowding(total), quality));
    };
    if (std::max(size(bottom_), size(top_)) * each < bytes) return quality;
  }
  return 0;
}

}  // namespace trueseed
