#include "server/planning/cost_strategy.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "server/base/limits.h"
#include "server/planning/cost_greedy.h"
#include "server/planning/forecast.h"
#include "server/planning/sentinels.h"

namespace trueseed {
namespace {

constexpr double kCrowdingPerSeed = 1.5;
constexpr double kSentinelsPrice = 0.5;  // of the tolerance, as a part of the least sum

}  // namespace

CostStrategy::CostStrategy(Shards& shards, const PlanSpec& spec)
    : shards_(shards),
      spec_(spec),
      pool_(shards, StreamKey(spec.seed, Stream::kSelection), SampleStore::Use::kChoosing),
      work_for_verdict_(12 * kSmallWork) {}

absl::Status CostStrategy::Choose() {
  const Pricing& pricing = spec_.pricing;
  const std::vector<double> before = std::move(ladder_.covered);
  ASSIGN_OR_RETURN(
      ladder_, ChooseCostLadder(pool_, pricing, spec_.max_seeds > 0 ? spec_.max_seeds : kMaxSeeds,
                                spec_.quality));
  // The pool no longer tells its stop seeds apart, so they keep their proportions.
  const size_t fixed = pool_.stops().size();
  for (size_t total = 1; total < fixed && before[fixed] > 0; ++total)
    ladder_.covered[total] = before[total] / before[fixed] * ladder_.covered[fixed];
  chosen_on_ = pool_.size();
  spent_ = {0};
  for (const SeedId seed : ladder_.seeds) spent_.push_back(spent_.back() + CostOf(seed));
  bottom_ = std::ranges::upper_bound(spent_, pricing.min_micros) - spent_.begin() - 1;
  return absl::OkStatus();
}

absl::Status CostStrategy::StopAtNextSeed() {
  const auto stops = std::span(ladder_.seeds).first(++sentinels_);
  auto guide = StopGuide::Create(shards_.sampler(), stops, shards_.execution().memory);
  RETURN_IF_ERROR(shards_.Agree(guide.status()));
  guide_ = *std::move(guide);
  pool_.StopAt(stops, guide_);
  return absl::OkStatus();
}

// Many cheap seeds cover the huge samples alike, but walks meet a well-connected one far sooner.
absl::Status CostStrategy::StartAtHub() {
  Pricing cheap = spec_.pricing;
  cheap.max_micros = static_cast<int64_t>(kSentinelsPrice * (1 - spec_.quality) *
                                          static_cast<double>(cheap.min_micros));
  std::vector<ScoredSeed> peers = BestForCost(pool_, cheap, 0);
  if (peers.empty()) return absl::OkStatus();
  for (ScoredSeed& peer : peers) peer.score *= static_cast<double>(CostOf(peer.seed));
  if (std::ranges::max(peers, {}, &ScoredSeed::score).score < 0.8 * ladder_.covered[1])
    return absl::OkStatus();
  ladder_.seeds = {PeersOf(std::move(peers))[0]};
  RETURN_IF_ERROR(StopAtNextSeed());
  return Choose();
}

// The first seeds cover nearly all huge samples, so walks may end at them. The bound gives those
// seeds away, so for samples that are only large they must be cheap and stand far out.
absl::Status CostStrategy::AddSentinels() {
  constexpr size_t kMostSentinels = 8;
  constexpr double kLargeWork = 40;
  const auto is_worth_it = [&](size_t count) {
    if (WorkEach() > kHugeMeanSize) return true;
    const double gain = ladder_.covered[count] - ladder_.covered[count - 1];
    return WorkEach() > kLargeWork && gain > 30 &&
           gain * static_cast<double>(bottom_) > 8 * ladder_.covered[bottom_] &&
           static_cast<double>(spent_[count]) < kSentinelsPrice * (1 - spec_.quality) *
                                                    static_cast<double>(spec_.pricing.min_micros);
  };
  while (sentinels_ == pool_.stops().size() && sentinels_ < std::min(bottom_, kMostSentinels) &&
         is_worth_it(sentinels_ + 1)) {
    RETURN_IF_ERROR(StopAtNextSeed());
  }
  return absl::OkStatus();
}

// Seeds that more samples would hardly change stay, and the pool's later walks end at them.
void CostStrategy::FixStableSeeds() {
  const double ties = bottom_ < 32 ? CoverToBreakTies(spec_.quality) : 0;
  const auto is_stable = [&](size_t total) {
    return ladder_.covered[total] >
           1.2 * CoverToChoose(kCrowdingPerSeed * static_cast<double>(total), spec_.quality) + ties;
  };
  size_t stable = ladder_.seeds.size() / 2;
  while (stable > 0 && !is_stable(stable)) --stable;
  if (stable > pool_.stops().size()) pool_.StopAt(std::span(ladder_.seeds).first(stable), guide_);
}

double CostStrategy::WorkEach() const {
  return kWorkToStart + static_cast<double>(pool_.volume()) / static_cast<double>(pool_.size());
}

bool CostStrategy::ReachesNobody(size_t total) const {
  return ladder_.covered[total] == 0 &&
         chosen_on_ >=
             std::max<uint64_t>(1 << 14, 4 * uint64_t{shards_.sampler().graph().node_count()});
}

double CostStrategy::SizeFor(double (*cover)(double, double)) const {
  double size = 0;
  for (const size_t total :
       {ReachesNobody(bottom_) ? bottom_ + 1 : bottom_, ladder_.seeds.size()}) {
    if (total > ladder_.seeds.size() || ReachesNobody(total)) continue;
    const auto seeds = static_cast<double>(total);
    const double covered =
        std::max({ladder_.covered[total] - seeds, ladder_.covered[total] / 2, 0.25});
    size = std::max(size, cover(kCrowdingPerSeed * seeds, spec_.quality) / covered *
                              static_cast<double>(chosen_on_));
  }
  return std::min(size, kLargestSample);
}

absl::StatusOr<Proposal> CostStrategy::Propose() {
  constexpr uint64_t kPilot = 256;
  if (pool_.size() == 0) {
    RETURN_IF_ERROR(pool_.GrowTo(kPilot));
    RETURN_IF_ERROR(Choose());
    if (WorkEach() > kHugeMeanSize) RETURN_IF_ERROR(StartAtHub());
  }
  while (true) {
    RETURN_IF_ERROR(AddSentinels());
    const auto size = static_cast<double>(pool_.size());
    const double wanted = std::min(std::max(SizeFor(CoverToChoose), SizeFor(CoverToJudge) / 4),
                                   work_for_verdict_ / WorkEach());
    const bool stable = size > kNearlyEnough * wanted;
    if (!stable) {
      if (size > 16 * kPilot) FixStableSeeds();
      RETURN_IF_ERROR(
          pool_.GrowTo(static_cast<uint64_t>(std::min(wanted, (WorkEach() > 10 ? 4 : 16) * size))));
    }
    if (pool_.size() > chosen_on_) RETURN_IF_ERROR(Choose());
    if (stable) break;
  }
  if (ReachesNobody(ladder_.seeds.size())) {
    return InvalidArgument(
        "the seeds that min_micros can buy reach nobody who counts; raise it, and max_micros too");
  }
  StartJudging();
  return Proposal{ladder_.seeds, sentinels_, guide_};
}

// 1 where more samples would not help any total.
double CostStrategy::GrowthFor(std::span<const Case> cases) const {
  const double tolerance = 1 - spec_.quality;
  const auto shortfall_of = [&](const Case& judged) {
    return Shortfall(kCrowdingPerSeed * static_cast<double>(judged.total), judged.reading, 0);
  };
  const bool gap = std::ranges::any_of(cases, [&](const Case& judged) {
    const Shortfall shortfall = shortfall_of(judged);
    return judged.reading.thorough &&
           shortfall.Room(spec_.quality) + shortfall.error() / 3 < 0.1 * tolerance;
  });
  double growth = 1;
  for (const Case& judged : cases) {
    const Shortfall shortfall = shortfall_of(judged);
    const double error =
        std::max(0.9 * shortfall.Room(spec_.quality), (gap ? 0.4 : 0.1) * tolerance);
    growth = std::max(
        {growth, shortfall.GrowthFor(error), gap || shortfall.error() < 0.1 * tolerance ? 1 : 1.3});
  }
  return growth;
}

void CostStrategy::StartJudging() {
  rates_ = {HUGE_VAL};  // falling, but for the seeds that stop walks
  cases_.clear();
  for (size_t total = 1; total <= ladder_.seeds.size(); ++total) {
    const double gain =
        (ladder_.covered[total] - ladder_.covered[total - 1]) / static_cast<double>(chosen_on_);
    const double rate = gain / static_cast<double>(CostOf(ladder_.seeds[total - 1]));
    rates_.push_back(total <= sentinels_ + 1 ? rate : std::min(rate, rates_.back()));
    if (total >= bottom_) cases_.push_back({total, !ReachesNobody(total)});
  }
  // Money that the ladder cannot use leaves room for any rival.
  if (2 * spent_.back() < spec_.pricing.max_micros || ladder_.seeds.size() == sentinels_)
    rates_.back() = 0;
  next_size_ =
      std::clamp(SizeFor(CoverToJudge), 64.0,
                 std::max(2 * static_cast<double>(pool_.size()), work_for_verdict_ / WorkEach()));
}

std::optional<JudgingStep> CostStrategy::NextStep() {
  if (cases_.empty()) return std::nullopt;
  return JudgingStep{static_cast<uint64_t>(next_size_), std::exchange(cases_, {}), rates_};
}

Progress CostStrategy::Review(JudgingStep step) {
  std::erase_if(step.cases, [&](const Case& judged) { return !judged.Misses(spec_.quality); });
  const double growth = GrowthFor(step.cases);
  const auto pool = static_cast<double>(pool_.size());
  const bool stable =
      pool > kNearlyEnough * SizeFor(CoverToChoose) && 2 * pool > next_size_ / kLargestStep;
  if (step.cases.empty() || (growth == 1 && (stable || next_size_ >= kLargestSample)) ||
      pool >= kLargestSample) {
    return Progress::kFinal;
  }
  next_size_ = std::min(kLargestSample, next_size_ * std::clamp(growth, 1.3, 3.0));
  // A sample far larger than the pool is better spent on choosing the next ladder.
  if (growth > 1 && next_size_ <= kLargestStep * pool && next_size_ < kLargestSample)
    cases_ = std::move(step.cases);
  return Progress::kVerdict;
}

absl::Status CostStrategy::Absorb(SampleStore samples) {
  pool_.Absorb(std::move(samples));
  work_for_verdict_ *= 2;
  return absl::OkStatus();
}

absl::Status CostStrategy::ExplainMemory(const absl::Status& exhausted,
                                         uint64_t /*free_bytes*/) const {
  return At(fmt::format("quality {} needs more samples than fit; lower it, or raise min_micros",
                        spec_.quality),
            exhausted);
}

}  // namespace trueseed
