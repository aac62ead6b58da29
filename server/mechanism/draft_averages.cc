#include "server/mechanism/draft_averages.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "server/mechanism/joint_figures.h"

namespace trueseed {
namespace {

double DeviationOf(double mean, double mean_square) {
  return std::sqrt(std::max(0.0, mean_square - mean * mean));
}

}  // namespace

DraftAverages DraftAverages::Within(uint64_t most_steps, const Draft& draft,
                                    const JointSample& sample, std::span<const double> appeals) {
  DraftAverages averages(draft, sample, appeals);
  Draft::Picker picker(draft);
  picker.Play(0);
  averages.SpreadStarts(most_steps / picker.steps());
  std::vector<size_t> ladder_of;  // with separate worlds, that is also who can pick the place
  for (size_t ladder = 0; ladder < draft.ladders().size(); ++ladder)
    ladder_of.insert(ladder_of.end(), draft.ladders()[ladder].size(), ladder);
  averages.uncontested_.resize(ladder_of.size());
  uint64_t entries = 0;
  for (size_t row = 0; row < sample.rows.size(); ++row) {
    const std::span<const uint32_t> places = sample.rows[row];
    if (places.size() == 1) {
      Win(averages.uncontested_[places[0]],
          sample.Weight(row) * sample.Worth(row, ladder_of[places[0]]));
    } else {
      averages.rows_.push_back({row, sample.Weight(row)});
      entries += places.size();
    }
  }
  const size_t starts = averages.starts_.size();
  averages.stride_ = std::min<size_t>(starts, 1 + starts * entries / (2 * most_steps));
  return averages;
}

DraftAverages DraftAverages::FromFewStarts(const Draft& draft, const JointSample& sample,
                                           std::span<const double> appeals) {
  constexpr size_t kMostStarts = 256;
  DraftAverages averages(draft, sample, appeals);
  averages.few_starts_ = true;
  for (const size_t turn : draft.SomeStarts(kMostStarts)) averages.starts_.push_back({turn, 0});
  averages.stride_ = averages.starts_.size();
  for (size_t row = 0; row < sample.rows.size(); ++row)
    averages.rows_.push_back({row, sample.Weight(row)});
  return averages;
}

// About `count` of them, and at least one for each advertiser who has a turn.
void DraftAverages::SpreadStarts(size_t count) {
  const size_t all = draft_.starts();
  std::vector<std::vector<size_t>> turns(draft_.advertisers());
  for (size_t turn = 0; turn < all; ++turn) turns[draft_.FirstAt(turn)].push_back(turn);
  for (const std::vector<size_t>& own : turns) {
    const size_t taken = std::min(own.size(), std::max<size_t>(1, own.size() * count / all));
    for (size_t i = 0; i < taken; ++i) {
      starts_.push_back({own[(2 * i + 1) * own.size() / (2 * taken)],
                         static_cast<double>(own.size()) / static_cast<double>(all * taken)});
    }
  }
}

absl::StatusOr<DraftAverages::Outlook> DraftAverages::Expect(const Amounts& reports,
                                                             std::span<const Amounts> lower,
                                                             Rivalry rivalry,
                                                             const StopCheck& stop) const {
  std::vector<std::vector<Winnings>> gains;  // at the least report that wins them
  for (const Amounts& amounts : lower) gains.emplace_back(amounts.size() + 1);
  const auto gain_at = [&](Owner owner, int64_t price) -> Winnings& {
    return gains[owner][std::ranges::lower_bound(lower[owner], price) - lower[owner].begin()];
  };
  std::vector<double> won(reports.size());        // at one start
  std::vector<Winnings> moments(reports.size());  // of that
  const auto stride = static_cast<double>(stride_);
  Draft::Picker picker(draft_);
  ClaimFinder finder(sample_, appeals_, reports, rivalry);
  for (size_t i = 0; i < starts_.size(); ++i) {
    RETURN_IF_ERROR(CheckStop(stop));
    const auto [turn, chance] = starts_[i];
    picker.Play(turn);
    for (const uint32_t place : picker.picked()) {
      const Holding& holding = picker.holdings()[place];
      if (few_starts_ || !holding.IsBought(reports)) continue;
      Winnings& gain = gain_at(holding.owner, holding.price);
      gain.sum += chance * uncontested_[place].sum;
      gain.sum_of_squares += chance * uncontested_[place].sum_of_squares;
      won[holding.owner] += uncontested_[place].sum;
    }
    // The squares are those of one start for each row. More starts can only lower the error.
    const double part = few_starts_ ? 1 : chance * stride;
    for (size_t at = i % stride_; at < rows_.size(); at += stride_) {
      const auto [row, weight] = rows_[at];
      for (const Claim& claim : finder.Find(sample_.rows[row], row, picker.holdings())) {
        const double value = weight * claim.value;
        Winnings& gain = gain_at(claim.owner, claim.price);
        gain.sum += part * value;
        gain.sum_of_squares += part * std::max(1.0, part) * value * value;
        won[claim.owner] += stride * value;
      }
    }
    for (size_t owner = 0; owner < won.size(); ++owner) {
      const double value = std::exchange(won[owner], 0);
      moments[owner].sum += chance * value;
      moments[owner].sum_of_squares += chance * value * value;
    }
  }
  Outlook outlook = {std::vector<std::vector<Estimate>>(lower.size())};
  for (size_t owner = 0; owner < lower.size(); ++owner) {
    const double scale = sample_.Scale(owner);
    Winnings sum;
    for (size_t i = 0; i < lower[owner].size(); ++i) {
      sum = {sum.sum + gains[owner][i].sum, sum.sum_of_squares + gains[owner][i].sum_of_squares};
      outlook.curves[owner].push_back(
          lower[owner][i] == 0 ? Estimate()
                               : EstimateOf(sum, sample_.samples, sample_.MostWeight(), scale));
    }
    outlook.luck.push_back(scale / static_cast<double>(sample_.samples) *
                           DeviationOf(moments[owner].sum, moments[owner].sum_of_squares));
  }
  if (few_starts_) {
    ASSIGN_OR_RETURN(outlook.luck, LuckOfFewStarts(reports, stop));
  }
  return outlook;
}

absl::StatusOr<std::vector<double>> DraftAverages::LuckOfFewStarts(const Amounts& reports,
                                                                   const StopCheck& stop) const {
  constexpr size_t kMostStarts = 24;
  const std::vector<size_t> starts = draft_.SomeStarts(kMostStarts);
  std::vector<Winnings> sums(reports.size());
  for (const size_t start : starts) {
    RETURN_IF_ERROR(CheckStop(stop));
    const auto split = JointFigures(sample_, appeals_).Value(draft_.Picks(start), reports);
    for (size_t owner = 0; owner < sums.size(); ++owner)
      Win(sums[owner], split.by_advertiser[owner].reach);
  }
  const auto count = static_cast<double>(starts.size());
  std::vector<double> luck;
  luck.reserve(sums.size());
  for (const auto [sum, squares] : sums) luck.push_back(DeviationOf(sum / count, squares / count));
  return luck;
}

}  // namespace trueseed
