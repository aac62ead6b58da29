#include "server/planning/certificate.h"

#include <algorithm>
#include <cmath>

#include "server/base/portable_math.h"
#include "server/base/text.h"
#include "server/planning/chernoff.h"
#include "server/planning/dual_bound.h"
#include "server/planning/sentinels.h"
#include "server/planning/shortlist.h"

namespace trueseed {
namespace {

// The selection sample's size follows the data, so the upper bound must hold at every size that it
// could take: 4, 5, 6 or 7 times a power of two, within these limits.
constexpr uint64_t kFirstSize = uint64_t{1} << 12;
constexpr uint64_t kLastSize = uint64_t{7} << 29;
constexpr int kSizes = 4 * 20;

constexpr double kLargestJump = 16;
constexpr double kAssumedGap = 0.005;  // between ladder and ceiling, until the dual has run
constexpr double kSmallError = 0.01;

uint64_t AllowedSizeFrom(double wanted) {
  uint64_t size = kFirstSize;
  while (size < kLastSize && static_cast<double>(size) < wanted) size += std::bit_floor(size) / 4;
  return size;
}

// What one look has shown about one total.
struct Standing {
  double ratio;
  double attainable;  // the ratio with no sampling error: ladder over ceiling on the same sample
};

class Certifier {
 public:
  Certifier(Shards& shards, const PlanSpec& spec, std::vector<SeedId> sentinels)
      : shards_(shards),
        spec_(spec),
        store_(shards, StreamKey(spec.seed, Stream::kSelection), std::move(sentinels)),
        log_odds_(Log(2 * (spec.max_seeds - spec.min_seeds + 1) /
                      FailureProbability(shards.sampler().graph().node_count()))) {}

  absl::StatusOr<CertifiedLadder> Run() && {
    for (uint64_t size = kFirstSize;; ++look_) {
      if (const absl::Status status = store_.GrowTo(size); !status.ok())
        return Explain(status, size);
      RETURN_IF_ERROR(Look());
      const double growth = GrowthFor(spec_.quality);
      if (growth == 1) break;
      if (size == kLastSize) return Explain(ResourceExhausted("too many samples"), kLastSize);
      // A long jump is a rough guess, so it stops short and looks again.
      const double jump = growth > kLargestJump ? std::min(growth / 4, kLargestJump) : growth;
      size = AllowedSizeFrom(static_cast<double>(size) * jump);
    }
    CertifiedLadder result{std::move(ladder_.seeds), {}, store_.size(), store_.reserved_bytes()};
    for (const Standing& standing : standings_) result.ratios.push_back(standing.ratio);
    return result;
  }

 private:
  absl::Status Look() {
    ASSIGN_OR_RETURN(ladder_, ChooseLadder(store_, spec_.max_seeds));
    RETURN_IF_ERROR(Check());
    bytes_per_sample_ =
        static_cast<double>(store_.reserved_bytes()) / static_cast<double>(store_.size());
    // The dual is worth its time only if a ceiling as low as the ladder itself would do.
    Assess(ladder_.covered, 1 - kAssumedGap);
    const bool promising = std::ranges::all_of(standings_, [&](const Standing& standing) {
      return standing.ratio >= std::min(spec_.quality, 1 - 2 * kSmallError);
    });
    if (!promising) return absl::OkStatus();
    shards_.Announce(Phase::kCertifying);
    Assess(ladder_.ceiling, 1);
    for (int anchor = spec_.max_seeds; anchor >= spec_.min_seeds; --anchor) {
      if (standings_[anchor - spec_.min_seeds].ratio >= spec_.quality) continue;
      RETURN_IF_ERROR(TightenCeiling(store_, anchor, ladder_));
      Assess(ladder_.ceiling, 1);
      anchor -= anchor / 8;  // these totals would get much the same weights
    }
    if (const auto& tell = shards_.workplace().observer.on_ratio) {
      tell(std::ranges::min(standings_, {}, &Standing::ratio).ratio);
    }
    return absl::OkStatus();
  }

  // Bounds the ladder's reach from below, on a sample that is new at each look and is not stored.
  absl::Status Check() {
    const Sampler& sampler = shards_.sampler();
    const size_t totals = spec_.max_seeds - spec_.min_seeds + 1;
    const SeedSet seeds = sampler.SetOf(ladder_.seeds);
    const SeedSet in_every_total = sampler.SetOf(std::span(ladder_.seeds).first(spec_.min_seeds));
    const Shortlist places(sampler.seed_universe(), ladder_.seeds);
    // Walks that end early are cheap, so more of them pay.
    const bool cheap = spec_.min_seeds >= 16 && store_.sentinels().empty();
    const uint64_t size = store_.size() * (cheap ? 2 : 1);
    std::vector first_hits(shards_.size(), std::vector<uint64_t>(totals + 16));
    RETURN_IF_ERROR(shards_.Draw(
        Phase::kCertifying, SubKey(StreamKey(spec_.seed, Stream::kCheck), look_), 0, size,
        {.stop_at = &in_every_total, .only = &seeds}, [&](size_t shard, auto samples) {
          for (const Sample& sample : samples) {
            uint32_t total = sample.stopped ? spec_.min_seeds : spec_.max_seeds + 1;
            for (const SeedId seed : sample.stopped ? StoredSample() : sample.seeds) {
              total = std::min(total, places.PlaceOf(seed) + 1);
            }
            ++first_hits[shard][total - spec_.min_seeds];
          }
          return absl::OkStatus();
        }));
    const std::vector<uint64_t> hits = shards_.Sum(first_hits);
    const double log_odds = log_odds_ + Log((look_ + 1.0) * (look_ + 2.0));  // shares that sum to 1
    lower_.clear();
    uint64_t covered = 0;
    for (size_t i = 0; i < totals; ++i) {
      covered += hits[i];
      lower_.push_back(ChernoffLower(covered, size, log_odds));
    }
    return absl::OkStatus();
  }

  void Assess(std::span<const uint64_t> ceiling, double discount) {
    const double log_odds = log_odds_ + Log(kSizes);
    standings_.clear();
    for (int total = spec_.min_seeds; total <= spec_.max_seeds; ++total) {
      const double upper = ChernoffUpper(ceiling[total], store_.size(), log_odds);
      const double attainable = static_cast<double>(ladder_.covered[total]) /
                                static_cast<double>(std::max<uint64_t>(ceiling[total], 1));
      standings_.push_back({std::min(1.0, lower_[total - spec_.min_seeds] / upper) * discount,
                            ceiling[total] == 0 ? 1 : attainable * discount});
    }
    exact_ = discount == 1;
  }

  // The factor by which the sample must grow to settle every total, or 1 if all are settled.
  // Sampling error falls with the square root of the size.
  double GrowthFor(double quality) const {
    double growth = exact_ ? 1 : 1.1;
    for (const auto [ratio, attainable] : standings_) {
      if (ratio >= quality) continue;
      if (ratio == 0) return kLargestJump * kLargestJump;
      const double error = Log(attainable / ratio);
      const double room = attainable > quality ? Log(attainable / quality) : 0;
      const double floor =
          room == 0 && exact_ ? kSmallError : std::min(kSmallError, (1 - quality) / 4);
      if (error < floor) continue;
      const double excess = error / std::max(room, floor);
      growth = std::max(growth, 1.1 * excess * excess);
    }
    return growth;
  }

  absl::Status Explain(const absl::Status& status, uint64_t wanted) const {
    if (!absl::IsResourceExhausted(status) || standings_.empty()) return status;
    const MemoryBudget& memory = shards_.workplace().memory;
    const uint64_t others = std::min(memory.limit(), memory.used() - store_.reserved_bytes());
    // Leave room for the step between sizes and for the error of this estimate.
    const double fitting =
        std::min(static_cast<double>(memory.limit() - others) / std::max(bytes_per_sample_, 1e-9),
                 static_cast<double>(wanted)) /
        2;
    const double scale = std::sqrt(static_cast<double>(store_.size()) / fitting);
    double quality = spec_.quality;
    for (const auto [ratio, attainable] : standings_) {
      const double error = ratio > 0 ? Log(attainable / ratio) : 700;
      quality = std::min(quality, std::min(attainable, 0.99) * Exp(-error * scale));
    }
    const std::string advice =
        quality < 0.01 ? "No quality would fit"
                       : fmt::format("Quality {:.2f} would fit", std::floor(quality * 100) / 100);
    return WithReason(
        "MEMORY_LIMIT",
        ResourceExhausted(
            "quality {} needs more samples than fit in the memory limit of {}. {}; or "
            "raise min_seeds, as small totals need the most samples; or raise "
            "--memory-limit",
            spec_.quality, ReadableBytes(memory.limit()), advice));
  }

  Shards& shards_;
  const PlanSpec& spec_;
  SampleStore store_;
  const double log_odds_;  // for one side of one total, before the share of a look or a size
  int look_ = 0;
  Ladder ladder_;
  std::vector<double> lower_;
  std::vector<Standing> standings_;
  bool exact_ = false;  // standings_ rest on a proven ceiling, not on a guess
  double bytes_per_sample_ = 0;
};

}  // namespace

absl::StatusOr<CertifiedLadder> CertifyLadder(Shards& shards, const PlanSpec& spec) {
  ASSIGN_OR_RETURN(std::vector<SeedId> sentinels, ChooseSentinels(shards, spec));
  return Certifier(shards, spec, std::move(sentinels)).Run();
}

}  // namespace trueseed
