#include "server/mechanism/cost_lottery.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "server/mechanism/halves.h"
#include "server/sampling/random.h"

namespace trueseed {
namespace {

using Load = std::array<double, 2>;  // a seed's shares of the reach and of the price

// Luck is the variance of the loads' running sums around the wheel. Swaps any two seeds that lower
// it.
void EvenOut(std::vector<Load> loads, std::vector<int>& seated) {
  constexpr int kPasses = 3;
  const auto seats = static_cast<double>(loads.size());
  std::vector<Load> areas(loads.size() + 1);  // under the running sums, less their mean
  const auto measure = [&] {
    for (const size_t kind : {0, 1}) {
      double running = 0;
      for (size_t seat = 0; seat < loads.size(); ++seat)
        areas[seat + 1][kind] = areas[seat][kind] + (running += loads[seat][kind] - 1 / seats);
    }
  };
  measure();
  for (size_t step = 0; step < kPasses * loads.size(); ++step) {
    const size_t a = step % loads.size();
    size_t best = a;
    double best_change = 0;
    for (size_t b = 0; b < loads.size(); ++b) {
      const auto [first, last] = std::minmax(a, b);
      const auto width = static_cast<double>(last - first);
      double change = 0;
      for (const size_t kind : {0, 1}) {
        const double moved = loads[last][kind] - loads[first][kind];
        const double area =
            areas[last][kind] - areas[first][kind] - areas.back()[kind] * width / seats;
        change += moved * (2 * area + moved * width * (1 - width / seats));
      }
      if (change >= best_change) continue;
      best = b;
      best_change = change;
    }
    std::swap(loads[a], loads[best]);
    std::swap(seated[a], seated[best]);
    if (best != a) measure();
  }
}

// The seed at each seat. The heaviest are spread by the golden ratio first.
std::vector<int> Seat(std::span<const int64_t> shares, const PlanContent& plan) {
  constexpr size_t kMostEvenedOut = 1024;  // beyond it luck is small anyway
  const size_t count = shares.size();
  const double reach = std::max(1.0, std::accumulate(shares.begin(), shares.end(), 0.0));
  const auto load_of = [&](int seed) {
    return Load{
        static_cast<double>(shares[seed]) / reach,
        static_cast<double>(plan.CostAt(seed)) / static_cast<double>(plan.spent[count - 1])};
  };
  std::vector<int> by_load(count);
  std::iota(by_load.begin(), by_load.end(), 0);
  std::vector<int> seated = by_load;
  std::ranges::stable_sort(by_load, std::greater(),
                           [&](int seed) { return load_of(seed)[0] + load_of(seed)[1]; });
  std::ranges::sort(seated, {}, [](uint64_t rank) { return rank * kGoldenGamma; });
  std::vector<Load> loads;
  loads.reserve(count);
  for (int& seed : seated) loads.push_back(load_of(seed = by_load[seed]));
  if (count <= kMostEvenedOut) EvenOut(std::move(loads), seated);
  return seated;
}

// The standard deviation over turns of the samples on an arc of this part of the wheel.
double ArcDeviation(std::span<const double> running, double part) {
  const size_t seats = running.size() / 2;
  const double width = part * static_cast<double>(seats);
  const auto fewer = std::min(static_cast<size_t>(width), seats - 1);
  const double chance_of_more = width - static_cast<double>(fewer);
  double squares = 0;
  for (size_t first = 0; first < seats; ++first) {
    const double low = running[first + fewer] - running[first] - part * running[seats];
    const double high = running[first + fewer + 1] - running[first] - part * running[seats];
    squares += (1 - chance_of_more) * low * low + chance_of_more * high * high;
  }
  return std::sqrt(squares / static_cast<double>(seats));
}

}  // namespace

Outcome CostLottery::Draw(const Amounts& reports, DrawSource& source) const {
  Amounts ends(reports.size());
  std::partial_sum(reports.begin(), reports.end(), ends.begin());
  const int64_t sum = ends.back();
  const int total = plan_.TotalFor(sum);
  Outcome outcome = {std::vector<Owner>(total), std::vector<Payoff>(reports.size())};
  if (total == 0) return outcome;
  const std::vector<int64_t> shares =
      oracle_.additive() ? oracle_.SeedShares(total) : std::vector<int64_t>(total);
  const uint64_t key = source.Below(UINT64_MAX);
  std::vector<int64_t> choosing(total);
  for (int seed = 0; seed < total; ++seed)
    choosing[seed] = static_cast<int64_t>(CountHeads(shares[seed], SubKey(key, seed)));
  const std::vector<int> seated = Seat(choosing, plan_);

  const uint64_t turn = source.Below(sum);
  std::vector<double> won(reports.size());
  std::vector<int> seeds(reports.size());
  for (int seat = 0; seat < total; ++seat) {
    const auto at =
        static_cast<int64_t>((static_cast<__int128_t>(seat) * sum / total + turn) % sum);
    const int seed = seated[seat];
    const Owner owner = outcome.owners[seed] =
        static_cast<Owner>(std::ranges::upper_bound(ends, at) - ends.begin());
    won[owner] += static_cast<double>(shares[seed] - choosing[seed]);
    ++seeds[owner];
  }
  std::vector<double> running = {0};  // twice around
  for (int seat = 0; seat < 2 * total; ++seat)
    running.push_back(running.back() + static_cast<double>(choosing[seated[seat % total]]));
  const HeldOut held_out(oracle_, total,
                         std::llround(std::accumulate(won.begin(), won.end(), 0.0)));
  for (size_t owner = 0; owner < reports.size(); ++owner) {
    const double part = static_cast<double>(reports[owner]) / static_cast<double>(sum);
    const Estimate drawn = held_out.Of(seeds[owner], {won[owner], won[owner]});
    // Seating evens out its half's errors along with the shares, so they return as luck.
    const double in_half = ArcDeviation(running, part);
    const double luck = 2 * std::sqrt(in_half * in_half + running[total] * part * (1 - part));
    outcome.payoffs[owner] = {drawn.reach, drawn.margin, Expected(reports[owner], sum).reach,
                              oracle_.Reach(luck)};
  }
  return outcome;
}

int64_t CostLottery::Charge(int64_t report, int64_t sum) const {
  const int total = plan_.TotalFor(sum);
  return total == 0
             ? 0
             : static_cast<int64_t>(static_cast<__int128_t>(report) * plan_.spent[total - 1] / sum);
}

Estimate CostLottery::Expected(int64_t report, int64_t sum) const {
  if (report == 0) return {};
  const double part = static_cast<double>(report) / static_cast<double>(sum);
  const int total = plan_.TotalFor(sum);
  return {part * oracle_.TotalReach(total), total == 0 ? 0 : part * oracle_.TotalMargin(total)};
}

double CostLottery::NoSeedChance(int64_t report, int64_t sum) const {
  if (report == 0) return 1;
  return std::max(0.0,
                  1 - plan_.TotalFor(sum) * static_cast<double>(report) / static_cast<double>(sum));
}

Amounts CostLottery::TellingSums(int64_t least, int64_t most) const {
  Amounts sums = {least, most};
  for (int total = plan_.TotalFor(least); total < plan_.TotalFor(most); ++total)
    sums.insert(sums.end(), {plan_.spent[total] - 1, plan_.spent[total]});
  return sums;
}

}  // namespace trueseed
