#include "server/planning/acceptance_judging.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "server/base/portable_math.h"

namespace trueseed {
namespace {

constexpr uint64_t kFirstUserSample = 64;
constexpr uint64_t kSpareUserVolume = 1 << 25;
constexpr double kFirstUserCover = 500;
constexpr int kEarlyUserRounds = 3;  // on a sample that may yet grow
constexpr int kLastUserRounds = 14;
constexpr int kIdleUserRounds = 3;  // in a row, that barely lower the ceiling

// Multipliers for the samples of users, tuned for one total.
class SlopeTuner {
 public:
  // The certificate's samples of users must stay as they are.
  SlopeTuner(const Certificate& certificate, size_t total, double stake)
      : certificate_(certificate),
        store_(certificate.user_samples()),
        sampler_(store_.shards().sampler()),
        total_(total),
        stake_(stake),
        rows_(store_.shards().size()),
        multipliers_(rows_.size()) {
    Move(std::span(certificate.ladder()).first(total), 1);
  }

  const Multipliers& multipliers() const { return multipliers_; }

  void MoveTowards(std::span<const ScoredSeed> most_charged) {
    std::vector<SeedId> seeds;
    double money = certificate_.spending_limit(total_);
    for (const ScoredSeed& one : most_charged) {
      if (certificate_.cost(one.seed) > money) continue;
      money -= certificate_.cost(one.seed);
      seeds.push_back(one.seed);
    }
    Move(seeds, 1.0 / (++rounds_ + 3));
  }

  static constexpr size_t kBytesPerSample = 20;

 private:
  struct Row {
    float covered;      // the chance that the ladder covers it
    float impressions;  // of the fractional set
  };

  // Each multiplier becomes the slope of the sample's price, at the fractional set.
  void Move(std::span<const SeedId> seeds, double step) {
    std::vector<uint16_t> impressions_on(sampler_.seed_universe());
    const SeedId copies = sampler_.model().max_impressions;
    for (const SeedId seed : seeds) ++impressions_on[seed - seed % copies];
    const double acceptance = sampler_.model().acceptance;
    const double log_miss = LogOneMinus(acceptance);
    const double ratio = certificate_.priced_ratio();
    const double most =
        std::floor(certificate_.spending_limit(total_) / certificate_.lowest_cost());
    const double first = stake_ * ratio * acceptance;
    const double scale = kWhole * first / -LogOneMinus(first) / std::sqrt(1 - acceptance);
    store_.shards().ForEach([&](size_t shard) {
      multipliers_[shard].clear();
      store_.stored(shard).ForEachSample([&](std::span<const SeedId> users) {
        uint32_t held = 0;
        for (const SeedId user : users) held += impressions_on[user];
        if (rounds_ == 0)
          rows_[shard].push_back({held == 0 ? 0 : static_cast<float>(1 - Exp(log_miss * held)), 0});
        Row& row = rows_[shard][multipliers_[shard].size()];
        row.impressions = static_cast<float>((1 - step) * row.impressions + step * held);
        double slope = kWhole;
        if (row.impressions > 0.5 || row.covered > 0) {
          const double missed =
              Exp(log_miss * std::clamp<double>(row.impressions, 0.5, most - 0.5));
          slope = scale * missed / (1 + stake_ * (row.covered - ratio * (1 - missed)));
        }
        multipliers_[shard].push_back(
            static_cast<uint8_t>(std::lround(std::min<double>(kWhole, slope))));
      });
    });
  }

  const Certificate& certificate_;
  const SampleStore& store_;
  const Sampler& sampler_;
  const size_t total_;
  const double stake_;
  int rounds_ = 0;
  std::vector<std::vector<Row>> rows_;  // by shard
  Multipliers multipliers_;
};

// Whether the total misses, and its ceiling is more to blame than the sample's size. For the first
// seeds it is enough to miss: their coins are most of the noise.
bool NeedsUsers(const Case& judged, double quality) {
  const double half_tolerance = (1 - quality) / 2;
  const double lack = quality - judged.reading.attainable();
  const bool lacks_room =
      lack > -half_tolerance && judged.reading.error() < std::max(half_tolerance, lack);
  return judged.Misses(quality) && (lacks_room || judged.total <= 2);
}

// A ceiling tells the search how far its sample is from a gap, so only a sample as large gives one.
absl::Status JudgeUserBand(Certificate& certificate, std::span<Case> band, bool last_size) {
  const SampleStore& store = certificate.user_samples();
  const double grown =
      static_cast<double>(store.size()) / static_cast<double>(certificate.samples().size());
  const Case& middle = band[band.size() / 2];
  const double variance = store.shards().sampler().model().acceptance;
  const double stake =
      certificate.StakeNear(1.5 * std::sqrt(std::max(1.0, certificate.LogOdds(middle.total)) /
                                            (variance * (grown * middle.reading.reach + 1))));
  Reservation memory(store.shards().execution().memory);
  RETURN_IF_ERROR(store.shards().Agree(memory.Grow(
      SlopeTuner::kBytesPerSample * store.size() + 2 * store.shards().sampler().seed_universe(),
      "certifying the ladder")));
  SlopeTuner tuner(certificate, middle.total, stake);
  double best = 0;
  int idle_rounds = 0;
  for (int rounds = last_size ? kLastUserRounds : kEarlyUserRounds;;) {
    RETURN_IF_ERROR(store.shards().CheckStop());
    const Certificate::UserReading seen =
        certificate.JudgeUsers(band.front().total, band.back().total, tuner.multipliers(), stake);
    bool misses = false;
    for (Case& judged : band) {
      Reading& reading = judged.reading;
      reading.ratio = certificate.ratio(judged.total);
      misses = misses || judged.Misses(certificate.quality());
      const double attainable = seen.attainable[judged.total - band.front().total];
      if (grown < 1 || attainable <= reading.attainable()) continue;
      reading.ceiling = reading.reach / attainable;
      reading.margin = 0;  // no walk stopped
    }
    const double central = seen.attainable[middle.total - band.front().total];
    idle_rounds = central > best + (1 - certificate.quality()) / 100 ? 0 : idle_rounds + 1;
    best = std::max(best, central);
    if (!misses || --rounds == 0 || idle_rounds == kIdleUserRounds) return absl::OkStatus();
    tuner.MoveTowards(seen.most_charged);
  }
}

}  // namespace

absl::Status JudgeWithExactAcceptance(Certificate& certificate, std::span<Case> cases) {
  const SampleStore& store = certificate.user_samples();
  if (store.shards().sampler().model().acceptance == 1) return absl::OkStatus();
  const double quality = certificate.quality();
  const uint64_t most_size = certificate.samples().size();
  const uint64_t most_volume = kSpareUserVolume + 8 * certificate.samples().volume();
  const auto can_grow = [&] {
    return store.size() < most_size && 2 * store.volume() < most_volume;
  };
  const auto grow = [&] {
    return certificate.GatherUsers(
        std::min(most_size, std::max(kFirstUserSample, 2 * store.size())));
  };
  while (!cases.empty()) {
    if (!NeedsUsers(cases.front(), quality)) {
      cases = cases.subspan(1);
      continue;
    }
    const auto end = std::ranges::upper_bound(cases, cases.front().total * 4 / 3, {}, &Case::total);
    const std::span<Case> band(cases.begin(), end);
    cases = cases.subspan(band.size());
    const double first_size =
        kFirstUserCover / (band.front().reading.reach + 1) * static_cast<double>(most_size);
    while (can_grow() && static_cast<double>(store.size()) < first_size) RETURN_IF_ERROR(grow());
    while (true) {
      RETURN_IF_ERROR(JudgeUserBand(certificate, band, !can_grow()));
      const auto misses = [&](const Case& judged) { return judged.Misses(quality); };
      if (!can_grow() || std::ranges::none_of(band, misses)) break;
      RETURN_IF_ERROR(grow());
    }
  }
  return absl::OkStatus();
}

}  // namespace trueseed
