#include "server/planning/certificate.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "server/base/portable_math.h"

namespace trueseed {
namespace {

// Step 3, for totals from `bottom` to `top`. A sample counts as shared only where that is certain.
class Charges {
 public:
  Charges(const Evidence& evidence, const Multipliers& multipliers, size_t bottom, size_t top,
          std::span<const double> budgets)
      : floor_(evidence.floor()), budgets_(budgets) {
    const std::vector<Evidence::Rival>& rivals = evidence.rivals();
    const size_t count = rivals.size();
    // For each rival its shared and its other samples, and then the outright parts by first place.
    std::vector sums(multipliers.size(), std::vector<uint64_t>(2 * count + top + 1));
    evidence.shards().ForEach([&](size_t shard) {
      const PackedLists& rows = evidence.rows(shard);
      for (size_t row = 0; row < rows.size(); ++row) {
        auto first = static_cast<uint32_t>(top);
        for (const uint32_t rival : rows[row]) first = std::min(first, rivals[rival].place);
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
    if (!budgets_.empty()) return Knapsacks(prices, bottom, top, outsider, outright);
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

  // Money that no rival takes earns the outsiders' rate.
  std::vector<double> Knapsacks(const Prices& prices, size_t bottom, size_t top, double outsider,
                                double filled) const {
    std::vector<std::pair<double, double>> items;  // a rate, and a cost
    for (const Seed& seed : seeds_) {
      const double rate = seed.Charge(prices, bottom) / seed.cost;
      if (rate > outsider && seed.cost <= budgets_[top]) items.emplace_back(rate, seed.cost);
    }
    std::ranges::sort(items, std::greater());
    items.emplace_back(outsider, HUGE_VAL);
    std::vector<double> most;
    double spent = 0;
    auto next = items.begin();
    for (const double budget : budgets_.subspan(bottom, top - bottom + 1)) {
      for (; spent + next->second <= budget; spent += next++->second)
        filled += next->first * next->second;
      most.push_back(filled + next->first * (budget - spent));
    }
    return most;
  }

  double floor_;
  std::span<const double> budgets_;
  std::vector<double> outright_;  // at t, of the samples that t seeds cover; last, of all
  std::vector<Seed> seeds_;
};

// The largest r whose prices are at most `scale` times those at `ratio`. All three are convex in r
// and zero at 0, and the unshared price is the most convex.
double RatioAtScale(double scale, double stake, double ratio, const Prices& prices) {
  return scale <= 1 ? scale * ratio : std::min(1.0, (1 - Exp(-scale * prices.unshared)) / stake);
}

}  // namespace

Prices Prices::Of(double stake, double ratio) {
  const double own = stake * ratio;
  return {-LogOneMinus(own / (1 + stake)), -LogOneMinus(own), own};
}

// Step 4. Stakes have equal parts. Half of the totals' is spread evenly, and half goes mostly to
// the smallest, which need the most samples.
Certificate::Certificate(Shards& shards, const PlanSpec& spec, std::vector<double> sums)
    : spec_(spec),
      sums_(std::move(sums)),
      log_odds_(spec.min_seeds),
      ratios_(spec.max_seeds + 1),
      samples_(shards, 0, SampleStore::Use::kJudging) {
  for (stakes_ = {0.8}; stakes_.back() > std::min(1 - spec.quality, 0.1) / 6;)
    stakes_.push_back(stakes_.back() / 2);
  const double failure =
      spec.failure_probability.value_or(FailureProbability(shards.sampler().graph().node_count()));
  const int totals = spec.max_seeds - spec.min_seeds + 1;
  for (int i = 0; i < totals; ++i) {
    const double part = (1 + (totals + 1.0) / ((i + 1.0) * (i + 2.0))) / (2 * totals);
    log_odds_.push_back(-Log(failure * part / static_cast<double>(stakes_.size())));
  }
}

// The first three ladders get a quarter each, and later ones 1/2, 1/6, 1/12 and so on of the last.
double Certificate::LogOdds(size_t total) const {
  return log_odds_[total] + Log(4 * (ladders_ <= 3 ? 1 : (ladders_ - 3.0) * (ladders_ - 2.0)));
}

void Certificate::Open(std::vector<SeedId> ladder, size_t stops,
                       std::shared_ptr<const StopGuide> guide) {
  const auto same =
      static_cast<size_t>(std::ranges::mismatch(ladder, ladder_).in1 - ladder.begin());
  for (size_t total = same + 1; total < ratios_.size(); ++total) ratios_[total] = 0;
  ladder_ = std::move(ladder);
  evidence_.reset();
  samples_ =
      SampleStore(samples_.shards(), SubKey(StreamKey(spec_.seed, Stream::kCheck), ++ladders_),
                  SampleStore::Use::kJudging);
  samples_.StopAt(std::span(ladder_).first(stops), std::move(guide));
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
  const Charges charges(*evidence_, multipliers, bottom, top, sums_);
  const double ratio = std::max(spec_.quality, 0.9);
  const size_t least =
      std::max({bottom, samples_.stops().size(), static_cast<size_t>(spec_.min_seeds)});
  for (size_t first = least, last = 0; first <= top; first = last + 1) {
    last = std::min(top, first + first / 6);
    const double log_odds = LogOdds(last);  // they rise with the total
    for (const double stake : stakes_) {
      if (stake < near / 2.5 || stake > near * 3.2) continue;
      const Prices prices = Prices::Of(stake, ratio);
      const double per_sample = Log(1 + stake);
      const std::vector<double> most = charges.Most(prices, first, last);
      for (size_t total = first; total <= last; ++total) {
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

SampleStore Certificate::Close() {
  evidence_.reset();
  return std::move(samples_);
}

}  // namespace trueseed
