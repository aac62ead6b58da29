#include "server/planning/verdicts.h"

#include <algorithm>
#include <utility>

namespace trueseed {

absl::Status Verdicts::Note(const Certificate& certificate, const SampleStore& pool, bool last) {
  std::vector<double> ratios;
  const size_t top = certificate.top();
  for (size_t total = certificate.bottom(); total <= top; ++total)
    ratios.push_back(certificate.ratio(total));
  const double least = std::ranges::min(ratios);
  unjudged_.proposal = {};  // its guide holds memory
  if (last || !any() || least >= std::ranges::min(best_.ratios)) {
    const auto seeds = std::span(certificate.ladder()).first(top);
    best_ = {{seeds.begin(), seeds.end()},
             std::move(ratios),
             std::max(pool.size(), count_from_ > 0 ? unjudged_.chosen_on : 0),
             pool.reserved_bytes() + certificate.samples().reserved_bytes(),
             resolution_};
    certifies_ = least > 0;
    if (const auto& tell = pool.shards().execution().observer.on_ratio) tell(least);
  }
  if (count_from_ + ++count_ == spec_.cutoff.verdicts && !last)
    return Cancelled("the cutoff was reached");
  return absl::OkStatus();
}

absl::Status Verdicts::NoteProposal(UnjudgedLadder ladder) {
  resolution_ = ladder.proposal.resolution;
  if (any() || count_from_ > 0) return absl::OkStatus();
  ++proposals_;
  unjudged_ = std::move(ladder);
  return FallbackIsDue() ? Cancelled("the cutoff was reached") : absl::OkStatus();
}

UnjudgedLadder Verdicts::FallBack() {
  count_from_ = (proposals_ + 1) * kFallbackCutoff;
  return unjudged_;
}

CertifiedLadder Verdicts::Result(bool cut, bool huge_samples) && {
  best_.huge_samples = huge_samples;
  best_.cut_at = cut ? count_from_ + count_ : 0;
  return std::move(best_);
}

}  // namespace trueseed
