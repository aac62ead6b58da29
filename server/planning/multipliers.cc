#include "server/planning/multipliers.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>

namespace trueseed {
namespace {

constexpr int kBits = 12;
constexpr int kOne =
    1 << kBits;  // whatever shards add up is in fixed point, so that sums are exact
constexpr int32_t kAmpleCover = 3 * kOne;
constexpr int kCrowded = 3;               // a row with this many leaders keeps multiplier 0
constexpr double kContenderShare = 0.75;  // of the gain; a rival that scores less cannot lead
constexpr int kRoundsInTrend = 3;
constexpr uint32_t kNone = UINT32_MAX;
constexpr double kFirstRowStep = 0.8;
constexpr double kWarmStart = 0.25;  // of that, for later totals
constexpr double kRowStepDecay = 0.8;
constexpr double kRowStepRetreat = 0.5;  // after a round that made things worse
constexpr double kSeedStep = 3.5;  // a fraction's move for a score that is a whole gain off the bar

// The sum of the fractions of a row, as far as a step can tell the difference.
int32_t Cover(std::span<const uint32_t> contenders, const int32_t* fractions) {
  int32_t cover = 0;
  size_t i = 0;
  for (; i + 4 <= contenders.size() && cover < kAmpleCover; i += 4) {
    cover += fractions[contenders[i]] + fractions[contenders[i + 1]] +
             fractions[contenders[i + 2]] + fractions[contenders[i + 3]];
  }
  for (; i < contenders.size() && cover < kAmpleCover; ++i) cover += fractions[contenders[i]];
  return std::min(cover, kAmpleCover);
}

}  // namespace

// One shard's rows whose multiplier may move: those with two or more contenders.
class Tuner::Contests {
 public:
  // Sets the multipliers of crowded rows to 0, and others to 1. For each rival, `counts` gets the
  // other rows that hold it, by their number of leaders.
  void Survey(const PackedLists& rows, std::span<const uint8_t> leads,
              std::vector<uint8_t>& multipliers, std::span<uint64_t> counts) {
    multipliers.resize(rows.size());
    for (size_t row = 0; row < rows.size(); ++row) {
      int leaders = 0;
      for (const uint32_t rival : rows[row]) leaders += leads[rival];
      multipliers[row] = leaders < kCrowded ? kWhole : 0;
      crowded_ += static_cast<uint64_t>(leaders >= kCrowded);
      if (leaders >= kCrowded) continue;
      for (const uint32_t rival : rows[row]) ++counts[kCrowded * rival + leaders];
    }
  }

  // Keeps the contested rows, in the contenders' own `numbers`, and sums all charges. A row with
  // one leader begins at that leader's entry of `starts`, where other contenders have -1.
  void Select(const PackedLists& rows, std::span<const uint8_t> multipliers,
              std::span<const uint32_t> numbers, std::span<const int16_t> starts, double shared) {
    const auto shared_price = static_cast<int16_t>(shared * kOne);
    sums_.assign(starts.size() + 1, 0);
    sums_.back() = crowded_ * shared_price;
    items_.resize(rows.items.size());
    size_t used = 0;
    for (uint32_t row = 0; row < rows.size(); ++row) {
      if (multipliers[row] == 0) continue;
      size_t length = 0;
      for (const uint32_t rival : rows[row]) {
        items_[used + length] = numbers[rival];
        length += static_cast<size_t>(numbers[rival] != kNone);
      }
      const std::span<const uint32_t> contenders = std::span(items_).subspan(used, length);
      int leaders = 0;
      int16_t start = 0;
      for (const uint32_t contender : contenders) {
        leaders += static_cast<int>(starts[contender] >= 0);
        start = std::max(start, starts[contender]);
      }
      const int16_t price = leaders == 0 ? kOne : shared_price;
      const int16_t charge = leaders == 0 || length == 1 ? price
                             : leaders == 1              ? std::min(price, start)
                                                         : int16_t{0};
      for (const uint32_t contender : contenders) sums_[contender] += charge;
      sums_.back() += price - charge;
      if (length < 2) continue;
      rows_.push_back({static_cast<uint32_t>(length), row, price, charge, charge});
      used += length;
    }
    items_.resize(used);
  }

  // Moves each charge against the row's cover by `fractions`, and the sums with it. If `keep`, the
  // charges before the move are the best so far.
  void Step(std::span<const int32_t> fractions, int64_t step, bool keep) {
    const uint32_t* next = items_.data();
    int64_t charged = 0;
    for (Row& row : rows_) {
      const std::span<const uint32_t> contenders(std::exchange(next, next + row.length),
                                                 row.length);
      if (keep) row.kept = row.charge;
      const int64_t cover = Cover(contenders, fractions.data());
      const int64_t pace = std::abs(row.pace);
      const int64_t move = (kOne - cover) * step * pace >> 2 * kBits;
      const int64_t change = std::clamp<int64_t>(move, -row.charge, row.price - row.charge);
      if (change == 0) continue;
      const int64_t next_pace =
          (change > 0) == (row.pace > 0) ? std::min<int64_t>(4 * kOne, pace * 21 / 16) : pace;
      row.pace = static_cast<int16_t>(change > 0 ? next_pace : -next_pace);
      row.charge = static_cast<int16_t>(row.charge + change);
      charged += change;
      uint64_t* const sums = sums_.data();
#pragma GCC unroll 4
      for (const uint32_t contender : contenders) sums[contender] += change;
    }
    sums_.back() -= charged;
  }

  void Finish(bool latest, std::span<uint8_t> multipliers) {
    for (Row& row : rows_) {
      multipliers[row.number] =
          ((latest ? row.charge : row.kept) * kWhole + row.price / 2) / row.price;
      row.pace = kOne;
    }
  }

  std::vector<uint64_t> Sizes() const { return {rows_.size(), items_.size()}; }

  // Each contender's charges, and last the part of the prices that is charged outright.
  const std::vector<uint64_t>& sums() const { return sums_; }

 private:
  struct Row {
    uint32_t length;
    uint32_t number;  // in the evidence
    int16_t price;
    int16_t charge;  // the multiplier times the price
    int16_t kept;
    int16_t pace = kOne;  // grows while it moves one way, and has that sign
  };

  uint64_t crowded_ = 0;
  std::vector<uint32_t> items_;
  std::vector<Row> rows_;
  std::vector<uint64_t> sums_;
};

Tuner::Tuner(const Evidence& evidence, const Band& band)
    : evidence_(evidence),
      band_(band),
      shards_(evidence.shards()),
      shared_(band.prices.shared / band.prices.unshared),
      parts_(shards_.size()),
      multipliers_(shards_.size()),
      bar_(kSeedStep) {
  const std::vector<Evidence::Rival>& rivals = evidence.rivals();
  std::vector<uint8_t> leads;
  leads.reserve(rivals.size());
  for (const Evidence::Rival& rival : rivals)
    leads.push_back(
        static_cast<uint8_t>(rival.place < band.leaders && rival.score * rival.cost > rival.own));
  std::vector counts(parts_.size(), std::vector<uint64_t>(kCrowded * rivals.size()));
  shards_.ForEach([&](size_t shard) {
    parts_[shard].Survey(evidence.rows(shard), leads, multipliers_[shard], counts[shard]);
  });
  const std::vector<uint64_t> count = shards_.Sum(counts);

  std::vector<uint32_t> numbers(rivals.size(), kNone);
  std::vector<int16_t> starts;
  for (size_t i = 0; i < rivals.size(); ++i) {
    const bool leader = leads[i] != 0;
    const auto alone = static_cast<double>(rivals[i].alone);
    const auto rows = std::span(count).subspan(kCrowded * i, kCrowded);
    const double sampled =
        alone + static_cast<double>(std::accumulate(rows.begin(), rows.end(), uint64_t{0}));
    if (!leader && sampled <= kContenderShare * (band.least_gain * rivals[i].cost - rivals[i].own))
      continue;
    numbers[i] = fixed_.size();
    fixed_.push_back(rivals[i].own * band.prices.own / band.prices.unshared +
                     alone * (leader ? shared_ : 1));
    fractions_.push_back(leader ? 1 : 0);
    seed_costs_.push_back(rivals[i].cost);
    // A leader is charged just enough to stay in the lead.
    const double share = std::clamp(
        (band.gain * rivals[i].cost - fixed_.back()) / (static_cast<double>(rows[1]) + 1), 0.0,
        1.0);
    starts.push_back(static_cast<int16_t>(leader ? share * kOne : -1));
  }
  shards_.ForEach([&](size_t shard) {
    parts_[shard].Select(evidence.rows(shard), multipliers_[shard], numbers, starts, shared_);
  });
  // A long row moves many scores at once, so long rows take shorter steps.
  std::vector<std::vector<uint64_t>> sizes;
  std::ranges::transform(parts_, std::back_inserter(sizes), &Contests::Sizes);
  const std::vector<uint64_t> size = shards_.Sum(sizes);
  first_step_ =
      kFirstRowStep *
      std::sqrt(std::sqrt(static_cast<double>(2 * size[0] + 1) / static_cast<double>(size[1] + 1)));
}

Tuner::~Tuner() = default;

absl::Status Tuner::Tune(const Goal& goal) {
  std::vector<std::vector<uint64_t>> sums(parts_.size());
  std::vector<int32_t> fractions(fixed_.size());
  std::vector<double> costs;
  std::vector<double> bests;
  double step = first_step_ * (std::exchange(warm_, true) ? kWarmStart : 1);
  for (int round = 0;; ++round) {
    RETURN_IF_ERROR(shards_.CheckStop());
    std::ranges::transform(parts_, sums.begin(), &Contests::sums);
    const std::vector<uint64_t> sum = shards_.Sum(sums);
    std::vector<double> scores = fixed_;
    for (size_t i = 0; i < scores.size(); ++i) scores[i] += static_cast<double>(sum[i]) / kOne;
    const double cost =
        costs.emplace_back(Cost(scores, goal.total, static_cast<double>(sum.back()) / kOne));
    const double best = bests.emplace_back(std::ranges::min(costs));
    // Progress dwindles, so that of the last few rounds is about all that is left to gain.
    const double left = round < kRoundsInTrend ? best : bests[round - kRoundsInTrend] - best;
    const bool calm =
        round > 0 && std::max(cost, costs[round - 1]) < best * (1 + 2 * goal.negligible);
    const double missing = best - goal.enough;
    const bool stalled = left < std::max(goal.negligible * best, missing / 5) &&
                         2 * left < missing && calm && !goal.thorough;
    if (best <= goal.enough || stalled || round == goal.rounds) break;
    if (round > 0)
      step *= cost > costs[round - 1] ? kRowStepRetreat : goal.thorough ? 1 : kRowStepDecay;
    MoveFractions(scores, goal.total);
    for (size_t i = 0; i < fractions.size(); ++i)
      fractions[i] = static_cast<int32_t>(fractions_[i] * kOne);
    shards_.ForEach([&](size_t shard) {
      parts_[shard].Step(fractions, static_cast<int64_t>(step * kOne), cost == best);
    });
  }
  shards_.ForEach([&](size_t shard) {
    parts_[shard].Finish(costs.back() == bests.back(), multipliers_[shard]);
  });
  return absl::OkStatus();
}

double Tuner::Cost(std::vector<double> scores, double total, double outright) const {
  outright += shared_ * static_cast<double>(evidence_.stopped());
  if (!band_.priced) {
    const auto top = scores.begin() +
                     static_cast<ptrdiff_t>(std::min(static_cast<size_t>(total), scores.size()));
    std::nth_element(scores.begin(), top, scores.end(), std::greater());
    return band_.prices.unshared * std::accumulate(scores.begin(), top, outright);
  }
  std::vector<std::pair<double, double>> items;  // a rate, and a cost
  items.reserve(scores.size());
  for (size_t i = 0; i < scores.size(); ++i)
    items.emplace_back(scores[i] / seed_costs_[i], seed_costs_[i]);
  std::ranges::make_heap(items);
  for (; total > 0 && !items.empty(); items.pop_back()) {
    std::ranges::pop_heap(items);
    outright += items.back().first * std::min(total, items.back().second);
    total -= items.back().second;
  }
  return band_.prices.unshared * outright;
}

// Moves each fraction by its score over a bar, which is set so that they sum to the total.
void Tuner::MoveFractions(std::span<const double> scores, double total) {
  const double one_sample = band_.priced ? static_cast<double>(band_.leaders) / total : 1;
  const double step = kSeedStep / (band_.gain + one_sample);
  double high = 0;
  for (size_t i = 0; i < scores.size(); ++i)
    high = std::max(high, fractions_[i] += step * (scores[i] / seed_costs_[i]));
  double low = 0;
  for (int trial = 0; trial < 30; ++trial) {  // Newton's method, kept within a bracket
    double excess = -total;
    double moving = 0;
    for (size_t i = 0; i < scores.size(); ++i) {
      const double raised = fractions_[i];
      excess += seed_costs_[i] * std::min(std::max(raised - bar_, 0.0), 1.0);
      moving +=
          seed_costs_[i] * (static_cast<int>(raised > bar_) & static_cast<int>(raised < bar_ + 1));
    }
    if (std::abs(excess) < 0.002 * total || (excess < 0 && bar_ == 0)) break;
    (excess > 0 ? low : high) = bar_;
    const double next = moving > 0 ? bar_ + excess / moving : -1;
    bar_ = next > low && next < high ? next : (low + high) / 2;
  }
  for (double& fraction : fractions_) fraction = std::clamp(fraction - bar_, 0.0, 1.0);
}

Multipliers WholeMultipliers(const Evidence& evidence) {
  Multipliers whole;
  for (size_t shard = 0; shard < evidence.shards().size(); ++shard) {
    whole.emplace_back(evidence.rows(shard).size(), kWhole);
  }
  return whole;
}

}  // namespace trueseed
