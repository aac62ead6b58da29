#include "server/planning/multipliers.h"

#include <algorithm>
#include <functional>
#include <numeric>

namespace trueseed {
namespace {

constexpr int kOne = 1 << 12;  // whatever shards add up is in fixed point, so that sums are exact
constexpr int kCrowded = 3;    // a row with this many leaders keeps multiplier 0
constexpr double kContenderShare = 0.75;  // of the gain; a rival that scores less cannot lead
constexpr size_t kLongRow = 16;
constexpr uint32_t kNone = UINT32_MAX;
constexpr double kRowStep = 0.5;
constexpr double kSeedStep = 1;

// One shard's rows whose multiplier may move: those with two or more contenders.
class Contests {
 public:
  // Sets the multipliers of crowded rows to 0, and others to 1. For each rival, `counts` gets the
  // other rows that hold it: first those with no leader, and then those with one or two.
  void Survey(const PackedLists& rows, std::span<const uint8_t> leads,
              std::vector<uint8_t>& multipliers, std::span<uint64_t> counts) {
    multipliers.resize(rows.size());
    for (size_t row = 0; row < rows.size(); ++row) {
      int leaders = 0;
      for (const uint32_t rival : rows[row]) leaders += leads[rival];
      multipliers[row] = leaders < kCrowded ? kWhole : 0;
      crowded_ += static_cast<uint64_t>(leaders >= kCrowded);
      if (leaders >= kCrowded) continue;
      for (const uint32_t rival : rows[row]) ++counts[3 * rival + leaders];
    }
  }

  // Keeps the contested rows, in the contenders' own numbers. `fixed` gets the others' charges, and
  // `degrees` each contender's rows. A row with one leader starts at that leader's `starts`.
  void Select(const PackedLists& rows, std::span<const uint8_t> multipliers,
              std::span<const uint32_t> numbers, std::span<const int32_t> starts,
              int32_t shared_price, std::span<uint64_t> fixed, std::span<uint64_t> degrees) {
    items_.resize(rows.items.size());
    std::vector<Row> found;
    size_t used = 0;
    for (uint32_t row = 0; row < rows.size(); ++row) {
      if (multipliers[row] == 0) continue;
      const size_t begin = used;
      for (const uint32_t rival : rows[row]) {
        items_[used] = numbers[rival];
        used += static_cast<size_t>(numbers[rival] != kNone);
      }
      int leaders = 0;
      int32_t start = 0;
      for (size_t i = begin; i < used; ++i) {
        leaders += static_cast<int>(starts[items_[i]] >= 0);
        start += std::max(starts[items_[i]], 0);
      }
      const int32_t price = leaders == 0 ? kOne : shared_price;
      if (used - begin == 1) fixed[items_[--used]] += price;
      if (used == begin) continue;
      for (size_t i = begin; i < used; ++i) ++degrees[items_[i]];
      const int32_t charge = leaders == 0 ? kOne : leaders == 1 ? start : 0;
      found.push_back({begin, static_cast<uint32_t>(used - begin), row, static_cast<int16_t>(price),
                       static_cast<int16_t>(charge), 0});
    }
    SortByLength(found);
  }

  // Moves each charge against the row's cover by `fractions`, and adds it to the row's contenders.
  // The last entry of `sums` gets the part of the prices that is charged outright.
  void Step(std::span<const int32_t> fractions, int32_t step, bool keep, int32_t shared_price,
            std::span<uint64_t> sums) {
    std::ranges::fill(sums, 0);
    uint64_t outright = crowded_ * shared_price;
    for (Row& row : rows_) {
      const std::span<const uint32_t> contenders(items_.data() + row.begin, row.length);
      int64_t cover = 0;
      for (const uint32_t contender : contenders) cover += fractions[contender];
      if (keep) row.kept = row.charge;
      const int64_t charge =
          std::clamp<int64_t>(row.charge + (kOne - cover) * step / kOne, 0, row.price);
      row.charge = static_cast<int16_t>(charge);
      outright += row.price - charge;
      for (const uint32_t contender : contenders) sums[contender] += charge;
    }
    sums.back() = outright;
  }

  void Write(bool latest, std::span<uint8_t> multipliers) const {
    for (const Row& row : rows_) {
      multipliers[row.number] =
          ((latest ? row.charge : row.kept) * kWhole + row.price / 2) / row.price;
    }
  }

 private:
  struct Row {
    size_t begin;
    uint32_t length;
    uint32_t number;  // in the evidence
    int16_t price;
    int16_t charge;  // the multiplier times the price
    int16_t kept;    // the charge in the best round so far
  };

  // Rows of one length in a run spare the processor most of its mispredicted branches.
  void SortByLength(std::span<const Row> found) {
    std::array<size_t, kLongRow + 2> next{};
    for (const Row& row : found) ++next[std::min<size_t>(row.length, kLongRow) + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    rows_.resize(found.size());
    for (const Row& row : found) rows_[next[std::min<size_t>(row.length, kLongRow)]++] = row;
  }

  uint64_t crowded_ = 0;
  std::vector<uint32_t> items_;
  std::vector<Row> rows_;
};

// Scores are in units of the price of an unshared sample.
class Tuner {
 public:
  Tuner(const Evidence& evidence, const Tuning& tuning)
      : evidence_(evidence),
        tuning_(tuning),
        shards_(evidence.shards()),
        shared_(tuning.prices.shared / tuning.prices.unshared),
        shared_price_(static_cast<int32_t>(shared_ * kOne)),
        parts_(shards_.size()),
        multipliers_(shards_.size()) {}

  absl::StatusOr<Multipliers> Run() && {
    FindContenders();
    std::vector sums(parts_.size(), std::vector<uint64_t>(fixed_.size() + 1));
    std::vector<int32_t> ahead(fixed_.size());
    double best = HUGE_VAL;
    bool improved = false;
    for (int round = 0; round <= tuning_.rounds && best > tuning_.enough; ++round) {
      RETURN_IF_ERROR(shards_.CheckStop());
      const auto step = static_cast<int32_t>(round == 0 ? 0 : kRowStep * kOne);
      shards_.ForEach([&](size_t shard) {
        parts_[shard].Step(ahead, step, improved, shared_price_, sums[shard]);
      });
      const std::vector<uint64_t> sum = shards_.Sum(sums);
      std::vector<double> scores = fixed_;
      for (size_t i = 0; i < scores.size(); ++i) scores[i] += static_cast<double>(sum[i]) / kOne;
      const double cost = Cost(scores, static_cast<double>(sum.back()) / kOne);
      improved = cost < best;
      best = std::min(best, cost);
      if (best > tuning_.enough) MoveFractions(scores, ahead);
    }
    shards_.ForEach([&](size_t shard) { parts_[shard].Write(improved, multipliers_[shard]); });
    return std::move(multipliers_);
  }

 private:
  void FindContenders() {
    const std::vector<Evidence::Rival>& rivals = evidence_.rivals();
    std::vector<uint8_t> leads;
    leads.reserve(rivals.size());
    for (const Evidence::Rival& rival : rivals)
      leads.push_back(
          static_cast<uint8_t>(rival.place < tuning_.leaders && rival.score > rival.own));
    std::vector counts(parts_.size(), std::vector<uint64_t>(3 * rivals.size()));
    shards_.ForEach([&](size_t shard) {
      parts_[shard].Survey(evidence_.rows(shard), leads, multipliers_[shard], counts[shard]);
    });
    const std::vector<uint64_t> count = shards_.Sum(counts);

    std::vector<uint32_t> numbers(rivals.size(), kNone);
    std::vector<int32_t> starts;
    for (size_t i = 0; i < rivals.size(); ++i) {
      const bool leader = leads[i] != 0;
      const double own = rivals[i].own * tuning_.prices.own / tuning_.prices.unshared;
      const double fixed = own + static_cast<double>(rivals[i].alone) * (leader ? shared_ : 1);
      const auto led = static_cast<double>(count[3 * i + 1]);
      const double sampled = static_cast<double>(count[3 * i] + count[3 * i + 2]) + led;
      if (!leader && fixed + sampled <= own + kContenderShare * (tuning_.gain - rivals[i].own))
        continue;
      numbers[i] = fixed_.size();
      fixed_.push_back(fixed);
      fractions_.push_back(leader ? 1 : 0);
      // A leader is charged just enough to stay in the lead.
      const double start = std::clamp((tuning_.gain - fixed) / std::max(led, 1.0), 0.0, shared_);
      starts.push_back(leader ? static_cast<int32_t>(start * kOne) : -1);
    }
    const size_t contenders = fixed_.size();
    std::vector sums(parts_.size(), std::vector<uint64_t>(2 * contenders));
    shards_.ForEach([&](size_t shard) {
      const std::span<uint64_t> both = sums[shard];
      parts_[shard].Select(evidence_.rows(shard), multipliers_[shard], numbers, starts,
                           shared_price_, both.first(contenders), both.last(contenders));
    });
    const std::vector<uint64_t> sum = shards_.Sum(sums);
    for (size_t i = 0; i < contenders; ++i) {
      fixed_[i] += static_cast<double>(sum[i]) / kOne;
      steps_.push_back(kSeedStep / (static_cast<double>(sum[contenders + i]) + 1));
    }
  }

  double Cost(std::vector<double> scores, double outright) const {
    const auto top =
        scores.begin() + static_cast<ptrdiff_t>(std::min(tuning_.total, scores.size()));
    std::nth_element(scores.begin(), top, scores.end(), std::greater());
    outright += shared_ * static_cast<double>(evidence_.stopped());
    return tuning_.prices.unshared * std::accumulate(scores.begin(), top, outright);
  }

  // Moves each fraction by its score over a bar, which is set so that they sum to the total.
  // `ahead` gets them as they would be after one more such move.
  void MoveFractions(std::span<const double> scores, std::span<int32_t> ahead) {
    const auto moved = [&](size_t i, double bar) {
      return std::min(std::max(fractions_[i] + steps_[i] * (scores[i] - bar), 0.0), 1.0);
    };
    double low = 0;
    double high = 0;
    for (size_t i = 0; i < scores.size(); ++i)
      high = std::max(high, scores[i] + fractions_[i] / steps_[i]);
    const auto total = static_cast<double>(tuning_.total);
    for (int trial = 0; trial < 30; ++trial) {  // Newton's method, kept within a bracket
      double sum = 0;
      double slope = 0;
      for (size_t i = 0; i < scores.size(); ++i) {
        const double fraction = moved(i, bar_);
        sum += fraction;
        slope += steps_[i] * static_cast<int>((fraction > 0) & (fraction < 1));
      }
      if (std::abs(sum - total) < 0.002 * total || (sum < total && bar_ == 0)) break;
      (sum > total ? low : high) = bar_;
      const double next = slope > 0 ? bar_ + (sum - total) / slope : -1;
      bar_ = next > low && next < high ? next : (low + high) / 2;
    }
    for (size_t i = 0; i < scores.size(); ++i) {
      const double fraction = moved(i, bar_);
      ahead[i] = static_cast<int32_t>((2 * fraction - fractions_[i]) * kOne);
      fractions_[i] = fraction;
    }
  }

  const Evidence& evidence_;
  const Tuning& tuning_;
  Shards& shards_;
  const double shared_;
  const int32_t shared_price_;
  std::vector<Contests> parts_;
  Multipliers multipliers_;
  // For each contender.
  std::vector<double> fixed_;  // the part of its score that no multiplier moves
  std::vector<double> fractions_;
  std::vector<double> steps_;
  double bar_ = tuning_.gain;
};

}  // namespace

absl::StatusOr<Multipliers> TuneMultipliers(const Evidence& evidence, const Tuning& tuning) {
  if (tuning.total > 1) return Tuner(evidence, tuning).Run();
  Multipliers whole;  // one seed covers no sample twice, so these are exact
  for (size_t shard = 0; shard < evidence.shards().size(); ++shard) {
    whole.emplace_back(evidence.rows(shard).size(), kWhole);
  }
  return whole;
}

}  // namespace trueseed
