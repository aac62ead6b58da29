#pragma once

#include <atomic>

#include "server/planning/certificate.h"
#include "server/planning/ladder_search.h"

namespace trueseed {

// Keeps the ladder that a search would end with, if it had to end now.
class Verdicts {
 public:
  // The spec must outlive it.
  explicit Verdicts(const PlanSpec& spec) : spec_(spec) {}

  // Takes the certificate's ratios from `bottom` to `top`, if they are the `last` or the best yet.
  // Returns CANCELLED at the spec's cutoff.
  absl::Status Note(const Certificate& certificate, const SampleStore& pool, size_t bottom,
                    size_t top, bool last);

  // Any thread may ask.
  bool any() const { return count_ > 0; }

  CertifiedLadder Result(bool cut, bool huge_samples) &&;

 private:
  const PlanSpec& spec_;
  std::atomic<uint32_t> count_ = 0;
  CertifiedLadder best_;
};

}  // namespace trueseed
