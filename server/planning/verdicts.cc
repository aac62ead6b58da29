#include "server/planning/verdicts.h"

#include <algorithm>

namespace trueseed {

absl::Status Verdicts::Note(const Certificate& certificate, const SampleStore& pool, bool last) {
  std::vector<double> ratios;
  const size_t top = certificate.top();
  for (size_t total = certificate.bottom(); total <= top; ++total)
    ratios.push_back(certificate.ratio(total));
  const double least = std::ranges::min(ratios);
  if (last || !any() || least >= std::ranges::min(best_.ratios)) {
    const auto seeds = std::span(certificate.ladder()).first(top);
    best_ = {{seeds.begin(), seeds.end()},
             std::move(ratios),
             pool.size(),
             pool.reserved_bytes() + certificate.samples().reserved_bytes()};
    if (const auto& tell = pool.shards().execution().observer.on_ratio) tell(least);
  }
  if (++count_ == spec_.cutoff.verdicts && !last) return Cancelled("the cutoff was reached");
  return absl::OkStatus();
}

CertifiedLadder Verdicts::Result(bool cut, bool huge_samples) && {
  best_.huge_samples = huge_samples;
  best_.cut_at = cut ? count_.load() : 0;
  return std::move(best_);
}

}  // namespace trueseed
