#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "server/planning/certificate.h"
#include "server/planning/fallback_strategy.h"
#include "server/planning/resolution.h"

namespace trueseed {

struct CertifiedLadder {
  std::vector<SeedId> seeds;
  // For the last so many totals t: the first t seeds reach at least this share of what any t could,
  // or any that a sum which buys them could. All hold together, but for FailureProbability().
  std::vector<double> ratios;
  uint64_t selection_samples = 0;
  uint64_t sample_bytes = 0;  // reserved for them on this host
  Resolution resolution;
  bool huge_samples = false;
  uint32_t cut_at = 0;  // as Cutoff::verdicts, if the search ended early
};

// Keeps the ladder that a search would end with, if it had to end now.
class Verdicts {
 public:
  // The spec must outlive it.
  explicit Verdicts(const PlanSpec& spec) : spec_(spec) {}

  // Takes the certificate's ladder and ratios, if they are the `last` or the best yet.
  // Returns CANCELLED at the spec's cutoff.
  absl::Status Note(const Certificate& certificate, const SampleStore& pool, bool last);

  // Keeps a ladder that the certificate has just opened, in case no verdict follows. Returns
  // CANCELLED if the spec's cutoff falls back here.
  absl::Status NoteProposal(UnjudgedLadder ladder);

  // Whether the spec's cutoff falls back at this very point.
  bool FallbackIsDue() const { return spec_.cutoff.verdicts / kFallbackCutoff == proposals_ + 1; }

  // Later verdicts are the fallback's. Returns the last ladder proposed, if there was one.
  UnjudgedLadder FallBack();

  // Any thread may ask.
  bool any() const { return count_ > 0; }
  bool certifies() const { return certifies_; }  // every total has a ratio above 0

  CertifiedLadder Result(bool cut, bool huge_samples) &&;

 private:
  const PlanSpec& spec_;
  std::atomic<uint32_t> count_ = 0;
  std::atomic<bool> certifies_ = false;
  uint32_t proposals_ = 0;   // before the first verdict
  uint32_t count_from_ = 0;  // what the cutoff adds to the count, once the search has fallen back
  UnjudgedLadder unjudged_;
  Resolution resolution_;  // of the last proposal
  CertifiedLadder best_;
};

}  // namespace trueseed
