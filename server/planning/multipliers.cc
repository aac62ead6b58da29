#include "server/planning/multipliers.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "server/sampling/random.h"

namespace trueseed {
namespace {

constexpr int kBits = 12;
constexpr int kOne = 1 << kBits;  // what shards add up is in fixed point, so that sums are exact
constexpr uint32_t kAmpleCover = 3 * kOne;
constexpr double kContenderShare = 0.75;  // of the gain; a rival that scores less cannot lead
constexpr int kRoundsInTrend = 2;
constexpr uint32_t kNone = UINT32_MAX;

// A batch has enough entries to outweigh a move of all fractions, and the waking of threads.
constexpr double kBatchEntries = 4000;
constexpr double kBatchEntriesPerContender = 12;
constexpr double kMostBatches = 16;

constexpr double kFirstRowStep = 0.85;  // a multiplier's move for a row that nothing covers
constexpr double kRowStepDecay = 0.95;
constexpr double kRowStepRetreat = 0.6;  // after a round that made things worse
constexpr double kSeedStep = 3;  // a fraction's move for a score that is a whole gain off the bar
constexpr double kRowsPerGain = 5;  // so many of a contender's rows slow it as much as one of gain
constexpr double kExtrapolation = 0.8;

// A contender's word has its fraction in the low half, and above that a 1 if the fraction is free
// to move both ways. So one sum gives a row's cover, and how many scores would answer its step.
constexpr int kCoverBits = 16;
constexpr uint32_t kCoverMask = (1U << kCoverBits) - 1;
using RowSteps = std::array<int32_t, 64>;  // by that number

// The sum of a row's words, as far as a step can tell the difference.
uint32_t SumOfWords(std::span<const uint32_t> contenders, const uint32_t* words) {
  uint32_t sum = 0;
  size_t i = 0;
  for (; i + 8 <= contenders.size(); i += 8) {
    for (size_t j = 0; j < 8; ++j) sum += words[contenders[i + j]];
    if ((sum & kCoverMask) >= kAmpleCover) return sum;
  }
  for (; i < contenders.size(); ++i) sum += words[contenders[i]];
  return sum;
}

// A row with many free fractions moves many scores at once, and so takes shorter steps.
RowSteps RowStepsFor(double step, size_t batches) {
  const double root = std::sqrt(static_cast<double>(batches));
  RowSteps steps{};
  for (size_t free = 0; free < steps.size(); ++free) {
    steps[free] = static_cast<int32_t>(kOne * step * std::sqrt(std::sqrt(root)) /
                                       (1 + static_cast<double>(free) / (2 * root)));
  }
  return steps;
}

// What the shards need to know to pick out their contested rows.
struct Selection {
  std::vector<uint32_t> numbers;  // by rival: its number as a contender, or kNone
  std::vector<int16_t> starts;    // by place: the first charge of a row with only this leader
  size_t contenders = 0;
  size_t batches = 0;
  size_t sharers = 0;  // a row that holds one of these first seeds has the price `shared`
  double shared = 0;
};

}  // namespace

// One shard's rows whose multiplier may move: those with two or more contenders.
class Tuner::Contests {
 public:
  Contests(const Evidence& evidence, size_t shard, size_t leaders)
      : rows_(evidence.rows(shard)), firsts_(evidence.firsts(shard)), leaders_(leaders) {}

  // For each of the `rivals` the rows that hold it and are `crowded`, or else those that are not.
  // Then for each leader's place, the rows in which it is the only leader.
  std::vector<uint64_t> Survey(size_t rivals, bool crowded) const {
    std::vector<uint64_t> counts(rivals + leaders_);
    for (size_t row = 0; row < rows_.size(); ++row) {
      if (Leaders(row) == 1) ++counts[rivals + firsts_[row][0]];
      if (IsCrowded(row) != crowded) continue;
      for (const uint32_t rival : rows_[row]) ++counts[rival];
    }
    return counts;
  }

  // The entries of the rows that are not crowded, and of those that are.
  std::vector<uint64_t> Volumes() const {
    uint64_t crowded = 0;
    for (size_t row = 0; row < rows_.size(); ++row)
      crowded += static_cast<uint64_t>(IsCrowded(row)) * rows_[row].size();
    return {rows_.items.size() - crowded, crowded};
  }

  // Deals the contested rows to batches by their content, which is the same on any shard, and sums
  // all charges. Sets the multipliers of crowded rows to 0, and others to 1.
  void Select(const Selection& selection, std::vector<uint8_t>& multipliers) {
    const auto shared_price = static_cast<int16_t>(selection.shared * kOne);
    const uint32_t* const numbers = selection.numbers.data();
    sums_.assign(selection.contenders + 1, 0);
    batches_.resize(selection.batches);
    multipliers.assign(rows_.size(), kWhole);
    uint64_t* const sums = sums_.data();
    std::vector<size_t> used(batches_.size());
    for (Batch& batch : batches_) batch.rows.reserve(rows_.size() / batches_.size() * 9 / 8);
    const size_t expected = Volumes()[0] / batches_.size();
    uint64_t outright = 0;
    for (uint32_t row = 0; row < rows_.size(); ++row) {
      const int16_t price = firsts_[row][0] < selection.sharers ? shared_price : kOne;
      if (IsCrowded(row)) {
        multipliers[row] = 0;
        outright += price;
        continue;
      }
      const std::span<const uint32_t> rivals = rows_[row];
      const uint64_t content = SubKey(rivals.front() + rivals.size(), rivals.back());
      const size_t number_of_batch = (content >> 32) * batches_.size() >> 32;
      Batch& batch = batches_[number_of_batch];
      size_t& end = used[number_of_batch];
      if (end + rivals.size() > batch.items.size())
        batch.items.resize(std::max(expected, end + rivals.size()) * 9 / 8);
      uint32_t* const kept = batch.items.data() + end;
      size_t length = 0;
      for (const uint32_t rival : rivals) {
        const uint32_t number = kept[length] = numbers[rival];
        length += static_cast<size_t>(number != kNone);
      }
      const std::span<const uint32_t> contenders(kept, length);
      const int leaders = Leaders(row);
      const int16_t charge = leaders == 0 || length < 2 ? price
                             : leaders == 1 ? std::min(price, selection.starts[firsts_[row][0]])
                                            : int16_t{0};
      for (const uint32_t contender : contenders) sums[contender] += charge;
      outright += price - charge;
      if (length < 2) continue;
      batch.rows.push_back({static_cast<uint32_t>(length), row, price, charge, charge});
      end += length;
    }
    sums_.back() = outright;
  }

  // Moves each charge of a batch against the row's cover, and the sums with it. If `keep`, the
  // charges before the move are the best so far.
  void Step(size_t batch, std::span<const uint32_t> words, const RowSteps& steps, bool keep) {
    const uint32_t* next = batches_[batch].items.data();
    uint64_t* const sums = sums_.data();
    int64_t charged = 0;
    for (Row& row : batches_[batch].rows) {
      const std::span<const uint32_t> contenders(std::exchange(next, next + row.length),
                                                 row.length);
      if (keep) row.kept = row.charge;
      const uint32_t sum = SumOfWords(contenders, words.data());
      const int64_t cover = std::min(sum & kCoverMask, kAmpleCover);
      const int64_t step = steps[std::min<size_t>(sum >> kCoverBits, steps.size() - 1)];
      const int64_t move = (kOne - cover) * step >> kBits;
      const int64_t change = std::clamp<int64_t>(move, -row.charge, row.price - row.charge);
      if (change == 0) continue;
      row.charge = static_cast<int16_t>(row.charge + change);
      charged += change;
#pragma GCC unroll 4
      for (const uint32_t contender : contenders) sums[contender] += change;
    }
    sums_.back() -= charged;
  }

  void Finish(bool latest, std::span<uint8_t> multipliers) const {
    for (const Batch& batch : batches_) {
      for (const Row& row : batch.rows) {
        multipliers[row.number] =
            ((latest ? row.charge : row.kept) * kWhole + row.price / 2) / row.price;
      }
    }
  }

  // Each contender's charges, and last the part of the prices that is charged outright.
  const std::vector<uint64_t>& sums() const { return sums_; }

 private:
  struct Row {
    uint32_t length;
    uint32_t number;  // in the evidence
    int16_t price;
    int16_t charge;  // the multiplier times the price
    int16_t kept;
  };
  struct Batch {
    std::vector<Row> rows;
    std::vector<uint32_t> items;
  };

  // Only the first two count. A row with a third is crowded, and keeps multiplier 0.
  int Leaders(size_t row) const {
    return static_cast<int>(firsts_[row][0] < leaders_) +
           static_cast<int>(firsts_[row][1] < leaders_);
  }
  bool IsCrowded(size_t row) const { return firsts_[row][2] < leaders_; }

  const PackedLists& rows_;
  const std::span<const Evidence::FirstPlaces> firsts_;
  const size_t leaders_;
  std::vector<Batch> batches_;
  std::vector<uint64_t> sums_;
};

Tuner::Tuner(const Evidence& evidence, const Band& band)
    : evidence_(evidence),
      band_(band),
      shards_(evidence.shards()),
      shared_(band.prices.shared / band.prices.unshared),
      multipliers_(shards_.size()),
      bar_(band.gain) {
  const std::vector<Evidence::Rival>& rivals = evidence.rivals();
  parts_.reserve(shards_.size());
  while (parts_.size() < shards_.size()) parts_.emplace_back(evidence, parts_.size(), band.leaders);
  std::vector<std::vector<uint64_t>> counts(parts_.size());
  shards_.ForEach([&](size_t shard) { counts[shard] = parts_[shard].Volumes(); });
  // Each rival's rows are known in all, so it is enough to count the kind that has fewer entries.
  const std::vector<uint64_t> volume = shards_.Sum(counts);
  const bool crowded = volume[1] < volume[0];
  shards_.ForEach(
      [&](size_t shard) { counts[shard] = parts_[shard].Survey(rivals.size(), crowded); });
  const std::vector<uint64_t> count = shards_.Sum(counts);

  Selection selection = {.numbers = std::vector(rivals.size(), kNone),
                         .starts = std::vector<int16_t>(band.leaders, kOne),
                         .sharers = std::min(band.leaders, band.bottom),
                         .shared = shared_};
  double entries = 0;
  for (size_t i = 0; i < rivals.size(); ++i) {
    const Evidence::Rival& rival = rivals[i];
    // Too high for a seed of the ladder that scores below the floor.
    const double sampled = rival.score * rival.cost - rival.own;
    const bool leader = rival.place < band.leaders && sampled > 0;
    const auto alone = static_cast<double>(rival.alone);
    const auto counted = static_cast<double>(count[i]);
    const double rows = crowded ? std::max(0.0, sampled - alone - counted) : counted;
    if (!leader && alone + rows <= kContenderShare * (band.least_gain * rival.cost - rival.own))
      continue;
    selection.numbers[i] = selection.contenders++;
    entries += rows;
    fixed_.push_back(rival.own * band.prices.own / band.prices.unshared +
                     alone * (rival.place < selection.sharers ? shared_ : 1));
    fractions_.push_back(leader ? 1 : 0);
    seed_costs_.push_back(rival.cost);
    seed_steps_.push_back(kSeedStep / (band.gain * rival.cost + rows / kRowsPerGain + 1));
    if (!leader) continue;
    // A leader is charged just enough to stay in the lead.
    const double share = (band.gain * rival.cost - fixed_.back()) /
                         static_cast<double>(count[rivals.size() + rival.place] + 1);
    selection.starts[rival.place] = static_cast<int16_t>(std::clamp(share, 0.0, 1.0) * kOne);
  }
  const double batch =
      kBatchEntries + kBatchEntriesPerContender * static_cast<double>(fixed_.size());
  batches_ = selection.batches =
      static_cast<size_t>(std::clamp(entries / batch, 1.0, kMostBatches));
  for (double& step : seed_steps_) step *= std::sqrt(std::sqrt(static_cast<double>(batches_)));
  shards_.ForEach([&](size_t shard) { parts_[shard].Select(selection, multipliers_[shard]); });
}

Tuner::~Tuner() = default;

absl::Status Tuner::Tune(const Goal& goal) {
  std::vector<double> costs;
  std::vector<double> bests;
  double step = kFirstRowStep;
  Scores scores = SumScores();
  std::vector<double> earlier = scores.each;
  for (int round = 0;; ++round) {
    RETURN_IF_ERROR(shards_.CheckStop());
    const double cost = costs.emplace_back(Cost(scores.each, goal.total, scores.outright));
    const double best = bests.emplace_back(std::ranges::min(costs));
    // Progress dwindles, so that of the last few rounds is about all that is left to gain.
    const double left = round < kRoundsInTrend ? best : bests[round - kRoundsInTrend] - best;
    const bool calm =
        round > 0 && std::max(cost, costs[round - 1]) < best * (1 + 2 * goal.negligible);
    const double missing = best - goal.enough;
    const bool stalled = left < std::max(goal.negligible * best, missing / 5) &&
                         2 * left < missing && calm && !goal.thorough;
    if (best <= goal.enough || stalled || round == goal.rounds) break;
    if (round > 0) step *= cost > costs[round - 1] ? kRowStepRetreat : kRowStepDecay;
    const RowSteps steps = RowStepsFor(step, batches_);
    for (size_t batch = 0; batch < batches_; ++batch) {
      const std::vector<uint32_t> words = MoveFractions(scores.each, earlier, goal.total);
      shards_.ForEach([&](size_t shard) { parts_[shard].Step(batch, words, steps, cost == best); });
      earlier = std::exchange(scores, SumScores()).each;
    }
  }
  shards_.ForEach([&](size_t shard) {
    parts_[shard].Finish(costs.back() == bests.back(), multipliers_[shard]);
  });
  return absl::OkStatus();
}

Tuner::Scores Tuner::SumScores() const {
  std::vector<std::vector<uint64_t>> sums(parts_.size());
  std::ranges::transform(parts_, sums.begin(), &Contests::sums);
  const std::vector<uint64_t> sum = shards_.Sum(sums);
  const auto whole = [&](size_t i) {
    return static_cast<double>(static_cast<int64_t>(sum[i])) / kOne;
  };
  Scores scores = {fixed_, whole(fixed_.size())};
  for (size_t i = 0; i < fixed_.size(); ++i) scores.each[i] += whole(i);
  return scores;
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

// Moves each fraction by its score over a bar, which is set so that they sum to the total. A score
// counts as if all batches had changed it as the last one did, which damps the swings.
std::vector<uint32_t> Tuner::MoveFractions(std::span<const double> scores,
                                           std::span<const double> earlier, double total) {
  const size_t count = scores.size();
  const double part = 1 / static_cast<double>(batches_);
  for (size_t i = 0; i < count; ++i)
    fractions_[i] +=
        seed_steps_[i] * (part * scores[i] + kExtrapolation * (scores[i] - earlier[i]));
  const auto fraction_at = [&](size_t i, double bar) {
    return std::min(std::max(fractions_[i] - bar * part * seed_steps_[i] * seed_costs_[i], 0.0),
                    1.0);
  };
  double low = 0;
  double high = HUGE_VAL;
  for (int trial = 0; trial < 30; ++trial) {  // Newton's method, kept within a bracket
    double excess = -total;
    double slope = 0;
    for (size_t i = 0; i < count; ++i) {
      const double fraction = fraction_at(i, bar_);
      excess += seed_costs_[i] * fraction;
      slope += seed_costs_[i] * seed_costs_[i] * seed_steps_[i] *
               (static_cast<int>(fraction > 0) & static_cast<int>(fraction < 1));
    }
    if (std::abs(excess) < 0.002 * total || (excess < 0 && bar_ == 0)) break;
    (excess > 0 ? low : high) = bar_;
    const double next = slope > 0 ? bar_ + excess / (part * slope) : -1;
    const double middle = high < HUGE_VAL ? (low + high) / 2 : 2 * low + 1 / total;
    bar_ = next > low && next < high ? next : middle;
  }
  std::vector<uint32_t> words(count);
  for (size_t i = 0; i < count; ++i) {
    fractions_[i] = fraction_at(i, bar_);
    const auto fraction = static_cast<uint32_t>(static_cast<int32_t>(fractions_[i] * kOne));
    words[i] = fraction | static_cast<uint32_t>(fraction - 1 < kOne - 1) << kCoverBits;
  }
  return words;
}

Multipliers WholeMultipliers(const Evidence& evidence) {
  Multipliers whole;
  for (size_t shard = 0; shard < evidence.shards().size(); ++shard) {
    whole.emplace_back(evidence.rows(shard).size(), kWhole);
  }
  return whole;
}

}  // namespace trueseed
