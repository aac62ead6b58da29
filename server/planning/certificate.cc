#include "server/planning/certificate.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <optional>

#include "server/base/portable_math.h"
#include "server/planning/knapsack.h"

namespace trueseed {
namespace {

// Step 3, for totals from `bottom` to `top`. A sample counts as shared only where that is certain.
class Charges {
 public:
  Charges(const Evidence& evidence, const Multipliers& multipliers, size_t bottom, size_t top,
          std::span<const double> limits, double lowest_cost)
      : floor_(evidence.floor()), limits_(limits), lowest_cost_(lowest_cost) {
    const std::vector<Evidence::Rival>& rivals = evidence.rivals();
    const size_t count = rivals.size();
    // For each rival its shared and its other samples, and then the outright parts by first place.
    std::vector sums(multipliers.size(), std::vector<uint64_t>(2 * count + top + 1));
    evidence.shards().ForEach([&](size_t shard) {
      const PackedLists& rows = evidence.rows(shard);
      for (size_t row = 0; row < rows.size(); ++row) {
        const size_t first = std::min<size_t>(top, evidence.firsts(shard)[row][0]);
        const uint64_t multiplier = multipliers[shard][row];
        sums[shard][2 * count + first] += kWhole - multiplier;
        if (multiplier == 0) continue;
        uint64_t* const side = sums[shard].data() + (first < bottom ? 0 : count);
        for (const uint32_t rival : rows[row]) side[rival] += multiplier;
      }
    });
    const std::vector<uint64_t> sum = evidence.shards().Sum(sums);
    const auto whole = [&](size_t i) { return static_cast<double>(sum[i]) / kWhole; };
    outright_ = {static_cast<double>(evidence.stopped())};
    for (size_t i = 0; i <= top; ++i) outright_.push_back(outright_.back() + whole(2 * count + i));
    for (size_t i = 0; i < count; ++i) {
      const Seed seed = {whole(i), whole(count + i) + static_cast<double>(rivals[i].alone),
                         rivals[i].own, rivals[i].place, rivals[i].cost};
      if (seed.shared + seed.others + seed.own > floor_ * seed.cost) seeds_.push_back(seed);
    }
  }

  // The most that any seeds cost, for each total from `bottom` to `top` within those above.
  std::vector<double> Most(const Prices& prices, size_t bottom, size_t top) const {
    const double outsider = prices.unshared * floor_;  // the highest of the three prices
    const double outright = prices.shared * outright_[bottom] +
                            prices.unshared * (outright_.back() - outright_[bottom]);
    if (!limits_.empty()) return Knapsacks(prices, bottom, top, outsider, outright);
    std::vector<double> charges;
    charges.reserve(seeds_.size() + top);
    for (const Seed& seed : seeds_) {
      const double charge = seed.Charge(prices, bottom);
      if (charge > outsider) charges.push_back(charge);
    }
    if (charges.size() < top) charges.resize(top, outsider);
    const auto at = [&](size_t rank) { return charges.begin() + static_cast<ptrdiff_t>(rank); };
    std::nth_element(at(0), at(top - 1), charges.end(), std::greater());
    std::nth_element(at(0), at(bottom - 1), at(top), std::greater());
    std::sort(at(bottom - 1), at(top), std::greater());
    *at(0) += outright;
    std::partial_sum(at(0), at(top), at(0));
    return {at(bottom - 1), at(top)};
  }

 private:
  struct Seed {
    double Charge(const Prices& prices, size_t bottom) const {
      return prices.shared * shared + prices.own * own +
             (place < bottom ? prices.shared : prices.unshared) * others;
    }

    double shared;
    double others;
    double own;
    uint32_t place;
    double cost;
  };

  std::vector<double> Knapsacks(const Prices& prices, size_t bottom, size_t top, double outsider,
                                double outright) const {
    Knapsack knapsack = {.outsider_rate = outsider, .lowest_cost = lowest_cost_};
    for (const Seed& seed : seeds_)
      knapsack.items.push_back({seed.Charge(prices, bottom), seed.cost});
    std::vector<double> most = knapsack.Most(limits_.subspan(bottom, top - bottom + 1));
    for (double& each : most) each += outright;
    return most;
  }

  double floor_;
  std::span<const double> limits_;
  double lowest_cost_;
  std::vector<double> outright_;  // at t, of the samples that t seeds cover; last, of all
  std::vector<Seed> seeds_;
};

// What one sample of users brings to a bet, and to its limit for small stakes. Amounts are in
// units of 1 / kUnit, so that their sums are exact, and are rounded against the ladder.
class UserTerms {
 public:
  enum Term : uint8_t { kEarned, kOutright, kCovered, kCeiling, kCount };
  using Terms = std::array<uint64_t, kCount>;
  static constexpr double kUnit = 0x1p30;

  UserTerms(double acceptance, double stake, double ratio)
      : acceptance_(acceptance), log_miss_(LogOneMinus(acceptance)), stake_(stake), ratio_(ratio) {}

  // The slope of a multiplier of 1: what one impression costs in a sample that S cannot cover.
  double whole_slope() const { return -LogOneMinus(stake_ * ratio_ * acceptance_); }

  // Where S has this many impressions. To count fewer only lowers the bet's outcome.
  const Terms& Of(size_t impressions, uint8_t multiplier) {
    constexpr size_t kMostImpressions = 1024;
    impressions = std::min(impressions, kMostImpressions);
    const size_t index = impressions * (kWhole + 1) + multiplier;
    if (index >= known_.size()) known_.resize(index + 1);
    std::optional<Terms>& terms = known_[index];
    if (terms) return *terms;
    constexpr double kTinyStake = 1e-6;
    const double covered = Chance(static_cast<double>(impressions));
    const double share = static_cast<double>(multiplier) / kWhole;
    const double outright = Excess(stake_ * ratio_ / (1 + stake_ * covered), share * whole_slope());
    const double ceiling = Excess(kTinyStake, share * acceptance_ * kTinyStake) / kTinyStake;
    return terms.emplace(Terms{static_cast<uint64_t>(kUnit * Log(1 + stake_ * covered)),
                               static_cast<uint64_t>(std::ceil(kUnit * outright)),
                               static_cast<uint64_t>(kUnit * covered),
                               static_cast<uint64_t>(kUnit * ceiling)});
  }

 private:
  double Chance(double impressions) const {
    return std::max(0.0, 1 - Exp(impressions * log_miss_));
  }

  // The most that -ln(1 - c f(j)) exceeds j times the slope. It is concave in j, so that is at a
  // whole number next to where the two rise alike.
  double Excess(double c, double slope) const {
    if (slope == 0) return -LogOneMinus(c);
    if (slope >= -c * log_miss_) return 0;
    const double below = std::floor(Log(slope * (1 - c) / (c * (-log_miss_ - slope))) / log_miss_);
    const auto at = [&](double j) { return -LogOneMinus(c * Chance(j)) - j * slope; };
    return std::max({0.0, at(std::max(0.0, below)), at(below + 1)});
  }

  double acceptance_;
  double log_miss_;
  double stake_;
  double ratio_;
  std::vector<std::optional<Terms>> known_;
};

// Sums the terms of all samples for each total of `ladder`, from 0. Leaves each seed's sum of
// multipliers in the shards' tallies.
std::vector<uint64_t> SumUserTerms(const SampleStore& store, std::span<const SeedId> ladder,
                                   const Multipliers& multipliers, const UserTerms& blank) {
  constexpr size_t kCount = UserTerms::kCount;
  Shards& shards = store.shards();
  const SeedId copies = shards.sampler().model().max_impressions;
  const Shortlist on_ladder(shards.sampler().seed_universe(), ladder);
  std::vector changes(shards.size(), std::vector<uint64_t>(kCount * (ladder.size() + 1)));
  shards.ForEach([&](size_t shard) {
    UserTerms terms = blank;
    const std::span<uint64_t> tally = shards.tally(shard);
    auto next = multipliers[shard].begin();
    std::vector<uint32_t> totals;  // at which the ladder gains an impression in the sample
    store.stored(shard).ForEachSample([&](std::span<const SeedId> users) {
      const uint8_t multiplier = *next++;
      totals.assign(1, 0);
      for (const SeedId user : users) {
        for (SeedId seed = user; seed < user + copies; ++seed) {
          tally[seed] += multiplier;
          if (on_ladder.Contains(seed)) totals.push_back(on_ladder.PlaceOf(seed) + 1);
        }
      }
      std::ranges::sort(totals);
      UserTerms::Terms before{};
      for (size_t held = 0; held < totals.size(); ++held) {
        const UserTerms::Terms& now = terms.Of(held, multiplier);
        for (size_t i = 0; i < kCount; ++i)
          changes[shard][kCount * totals[held] + i] += now[i] - before[i];
        before = now;
      }
    });
  });
  std::vector<uint64_t> sums = shards.Sum(changes);
  for (size_t i = kCount; i < sums.size(); ++i) sums[i] += sums[i - kCount];
  return sums;
}

// The largest r whose prices are at most `scale` times those at `ratio`. All three are convex in r
// and zero at 0, and the unshared price is the most convex.
double RatioAtScale(double scale, double stake, double ratio, const Prices& prices) {
  return scale <= 1 ? scale * ratio : std::min(1.0, (1 - Exp(-scale * prices.unshared)) / stake);
}

int64_t CostStep(const Graph& graph, const PlanSpec& spec) {
  if (!spec.priced()) return 1;
  int64_t step = 0;
  for (NodeId node = 0; node < graph.node_count() && step != 1; ++node) {
    if (graph.is_candidate(node)) step = std::gcd(step, spec.pricing.costs[node]);
  }
  return step;
}

// Any number is sound. The totals are settled from the front, over a few ladders.
constexpr uint32_t kEarlyLadders = 3;

// Step 1 needs a stream that nothing has been chosen on, so each ladder has its own.
uint64_t JudgingStream(const PlanSpec& spec, uint64_t ladder) {
  return SubKey(StreamKey(spec.seed, Stream::kCheck), ladder);
}

}  // namespace

Prices Prices::Of(double stake, double ratio) {
  const double own = stake * ratio;
  return {-LogOneMinus(own / (1 + stake)), -LogOneMinus(own), own};
}

// Stakes have equal parts. Half of the totals' is spread evenly, and half goes mostly to the
// smallest, which need the most samples.
absl::StatusOr<std::vector<double>> FailureBudget::DrawForLadder(size_t totals, size_t stakes) {
  const double late = static_cast<double>(++ladders_) - early_ladders_;
  const double ladder_odds = (early_ladders_ + 1.0) * (late <= 0 ? 1 : late * (late + 1));
  const auto count = static_cast<double>(totals);
  std::vector<double> log_odds;
  double drawn = 0;
  for (size_t index = 0; index < totals; ++index) {
    const auto i = static_cast<double>(index);
    const double part = (1 + (count + 1) / ((i + 1) * (i + 2))) / (2 * count);
    log_odds.push_back(Log(ladder_odds) - Log(chance_ * part / static_cast<double>(stakes)));
    drawn += static_cast<double>(stakes) * Exp(-log_odds.back());
  }
  if (spent_ + drawn > chance_)
    return Internal("ladder {} would overdraw the failure probability of {}", ladders_, chance_);
  spent_ += drawn;
  return log_odds;
}

Certificate::Certificate(Shards& shards, const PlanSpec& spec)
    : spec_(spec),
      cost_step_(CostStep(shards.sampler().graph(), spec)),
      lowest_cost_(static_cast<double>(
          spec.priced() ? LowestCost(spec.pricing.costs, shards.sampler().graph()) : 1)),
      failure_budget_(spec.failure_probability.value_or(
                          FailureProbability(shards.sampler().graph().node_count())),
                      kEarlyLadders),
      samples_(shards, 0, SampleStore::Use::kJudging),
      user_samples_(shards, 0, SampleStore::Use::kJudgingUsers) {
  for (stakes_ = {0.8}; stakes_.back() > std::min(1 - spec.quality, 0.1) / 6;)
    stakes_.push_back(stakes_.back() / 2);
}

absl::Status Certificate::Open(std::vector<SeedId> ladder, size_t stops,
                               std::shared_ptr<const StopGuide> guide) {
  RETURN_IF_ERROR(priced() ? CompareBySums(ladder) : CompareBySeeds(ladder));
  ladder_ = std::move(ladder);
  evidence_.reset();
  const size_t kinds_of_bet = samples_.shards().sampler().model().acceptance < 1 ? 2 : 1;
  ASSIGN_OR_RETURN(
      log_odds_, failure_budget_.DrawForLadder(top() - bottom_ + 1, kinds_of_bet * stakes_.size()));
  log_odds_.insert(log_odds_.begin(), bottom_, HUGE_VAL);  // no bet can win below the bottom
  samples_ = SampleStore(samples_.shards(), JudgingStream(spec_, failure_budget_.ladders()),
                         SampleStore::Use::kJudging);
  user_samples_ =
      SampleStore(samples_.shards(), JudgingStream(spec_, ~uint64_t{failure_budget_.ladders()}),
                  SampleStore::Use::kJudgingUsers);
  samples_.StopAt(std::span(ladder_).first(stops), std::move(guide));
  return absl::OkStatus();
}

absl::Status Certificate::CompareBySeeds(std::span<const SeedId> ladder) {
  if (std::ssize(ladder) < spec_.max_seeds)
    return Internal("a ladder of {} seeds is shorter than max_seeds", ladder.size());
  KeepRatiosWhereSeedsAgree(ladder, spec_.max_seeds);
  bottom_ = spec_.min_seeds;
  return absl::OkStatus();
}

// A total serves each sum up to one micro short of the next, and the last each up to max_micros. Of
// such a sum, O can spend only a multiple of the costs' common divisor. A ratio stays true of the
// same seeds if O may spend no more than before.
absl::Status Certificate::CompareBySums(std::span<const SeedId> ladder) {
  const Pricing& pricing = spec_.pricing;
  const auto spendable = [&](int64_t sum) { return static_cast<double>(sum - sum % cost_step_); };
  std::vector<double> limits;
  bottom_ = 0;
  int64_t spent = 0;
  for (const SeedId seed : ladder.first(std::min(ladder.size(), spec_.most_seeds()))) {
    spent += pricing.Of(samples_.shards().sampler().UserOf(seed));
    if (spent > pricing.max_micros) break;
    limits.push_back(spendable(spent - 1));
    if (spent <= pricing.min_micros) ++bottom_;
  }
  limits.push_back(spendable(pricing.max_micros));
  KeepRatiosWhereSeedsAgree(ladder, limits.size() - 1);
  for (size_t total = 0; total < std::min(limits.size(), spending_limits_.size()); ++total) {
    if (limits[total] > spending_limits_[total]) ratios_[total] = 0;
  }
  spending_limits_ = std::move(limits);
  return bottom_ > 0 ? absl::OkStatus() : Internal("min_micros buys no seed of a ladder");
}

void Certificate::KeepRatiosWhereSeedsAgree(std::span<const SeedId> ladder, size_t top) {
  const auto same =
      static_cast<size_t>(std::ranges::mismatch(ladder, ladder_).in1 - ladder.begin());
  ratios_.resize(std::min(ratios_.size(), same + 1));
  ratios_.resize(top + 1);
}

absl::Status Certificate::Gather(uint64_t size, size_t top, double floor) {
  evidence_.reset();
  RETURN_IF_ERROR(samples_.GrowTo(size));
  ASSIGN_OR_RETURN(Evidence evidence,
                   Evidence::Gather(samples_, std::span(ladder_).first(top), floor, spec_.pricing));
  evidence_ = std::make_unique<Evidence>(std::move(evidence));
  return absl::OkStatus();
}

// Step 2. The seeds of a total share at least the samples that those of a slightly smaller one do.
std::vector<double> Certificate::Judge(size_t bottom, size_t top, const Multipliers& multipliers,
                                       double near) {
  near = std::max(near, stakes_.back());
  const Charges charges(*evidence_, multipliers, bottom, top, spending_limits_, lowest_cost_);
  const double ratio = priced_ratio();
  const size_t least = std::max({bottom, samples_.stops().size(), bottom_});
  const auto& on_bet = samples_.shards().execution().observer.on_bet;
  for (size_t first = least, last = 0; first <= top; first = last + 1) {
    last = std::min(top, first + first / 6);
    const double log_odds = LogOdds(last);  // they rise with the total
    for (const double stake : stakes_) {
      if (stake < near / 2.5 || stake > near * 3.2) continue;
      const Prices prices = Prices::Of(stake, ratio);
      const double per_sample = Log(1 + stake);
      const std::vector<double> most = charges.Most(prices, first, last);
      for (size_t total = first; total <= last; ++total) {
        if (on_bet) {
          on_bet({samples_.stream_key(), std::span(ladder_).first(total), stake, samples_.size(),
                  log_odds});
        }
        const double earned = per_sample * static_cast<double>(evidence_->covered(total)) +
                              stake * evidence_->own(total) - log_odds;
        if (earned <= 0) continue;
        ratios_[total] = std::max(ratios_[total],
                                  RatioAtScale(earned / most[total - first], stake, ratio, prices));
      }
    }
  }
  return charges.Most({1, 1, 1}, bottom, top);
}

double Certificate::StakeNear(double near) const {
  return std::ranges::min(stakes_, {},
                          [&](double stake) { return std::max(stake / near, near / stake); });
}

Certificate::UserReading Certificate::JudgeUsers(size_t bottom, size_t top,
                                                 const Multipliers& multipliers, double near) {
  Shards& shards = user_samples_.shards();
  const double acceptance = shards.sampler().model().acceptance;
  const double stake = StakeNear(near);
  const Prices prices = Prices::Of(stake, priced_ratio());
  const UserTerms terms(acceptance, stake, priced_ratio());
  const std::vector<uint64_t> sums =
      SumUserTerms(user_samples_, std::span(ladder_).first(top), multipliers, terms);

  // A seed is charged `price` for each unit of its score, which has its own share rounded up.
  const auto size = static_cast<double>(user_samples_.size());
  const double price = terms.whole_slope() / kWhole;
  const double own_weight = std::ceil(size * prices.own / price);
  const auto listed = static_cast<size_t>(std::min(spending_limit(top) / lowest_cost_, 1e5)) + 64;
  UserReading reading = {
      .most_charged = shards.TakeBest({.count = listed,
                                       .samples = static_cast<uint64_t>(own_weight),
                                       .costs = spec_.pricing.costs,
                                       .most_cost = static_cast<int64_t>(spending_limit(top))})};
  Knapsack knapsack = {.lowest_cost = lowest_cost_};
  for (const auto [rate, seed] : reading.most_charged)
    knapsack.items.push_back({rate * cost(seed), cost(seed)});
  if (knapsack.items.size() == listed) knapsack.outsider_rate = reading.most_charged.back().score;
  std::vector<double> limits;
  for (size_t total = bottom; total <= top; ++total) limits.push_back(spending_limit(total));
  const std::vector<double> scores = knapsack.Most(limits);

  double own = 0;
  for (size_t total = 1; total <= top; ++total) {
    own += shards.sampler().OwnShare(ladder_[total - 1]);
    if (total < bottom) continue;
    const auto sum = [&](UserTerms::Term term) {
      return static_cast<double>(sums[UserTerms::kCount * total + term]) / UserTerms::kUnit;
    };
    const double score = scores[total - bottom];
    const double per_score = acceptance / kWhole;
    const double ceiling = sum(UserTerms::kCeiling) + per_score * score;
    const double reach = sum(UserTerms::kCovered) + per_score * own_weight * own;
    reading.attainable.push_back(ceiling > reach ? reach / ceiling : 1);
    if (const auto& on_bet = shards.execution().observer.on_bet) {
      on_bet({user_samples_.stream_key(), std::span(ladder_).first(total), stake,
              user_samples_.size(), LogOdds(total)});
    }
    const double earned = sum(UserTerms::kEarned) + stake * size * own - LogOdds(total);
    if (earned <= 0) continue;
    const double most = sum(UserTerms::kOutright) + price * score;
    ratios_[total] =
        std::max(ratios_[total], RatioAtScale(earned / most, stake, priced_ratio(), prices));
  }
  return reading;
}

SampleStore Certificate::Close() {
  evidence_.reset();
  user_samples_ = SampleStore(samples_.shards(), 0, SampleStore::Use::kJudgingUsers);
  return std::move(samples_);
}

}  // namespace trueseed
