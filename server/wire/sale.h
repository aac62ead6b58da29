#pragma once

#include "server/planning/joint_sample.h"
#include "server/wire/terms.h"

namespace trueseed {

// Draws, audits and quotes under some terms, whatever their mechanism. Reports must be within the
// terms' limits. Thread-safe.
struct Sale {
  // Whether figures of reach, audits and quotes come from `sample`, and not from the plan.
  bool NeedsSample() const { return terms.draft != nullptr; }

  // What an operator who chooses these terms should know.
  std::vector<std::string> Warnings() const;

  // A draft with no sample gives only seeds and charges.
  absl::StatusOr<v1::AllocateResponse> Draw(const Amounts& reports, DrawSource& source,
                                            const StopCheck& stop = {}) const;

  // The curves of all advertisers, or of `only` that one if it is not empty.
  absl::StatusOr<v1::AuditResponse> Audit(const Amounts& reports, std::string_view only,
                                          const StopCheck& stop) const;

  // For these reports of one advertiser, which must rise, over all that the others' limits allow.
  absl::StatusOr<ReachBounds> Quote(Owner advertiser, const Amounts& reports,
                                    const StopCheck& stop) const;

  // With costs: at its highest, over the same.
  double NoSeedChance(Owner advertiser, int64_t report) const;

  // The reports from 0 to `top` that a curve or a quote shows.
  Amounts Steps(int64_t top) const;

  Terms terms;
  std::shared_ptr<const JointSample> sample;  // for a draft: of its ladders
  double failure_probability = 0;             // for a draft: of its plan's certificate
};

}  // namespace trueseed
