// What the search of ladder_search.h has to guess: which ladder to try, and on how many samples.
// A strategy never holds the certificate, so it decides how soon a plan is done, and not whether
// its ratios are true.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "server/planning/judging.h"
#include "server/planning/resolution.h"
#include "server/planning/sample_store.h"

namespace trueseed {

// A ladder to judge.
struct Proposal {
  std::vector<SeedId> ladder;
  size_t stops = 0;  // its first seeds, at which the walks of the judging sample may end
  std::shared_ptr<const StopGuide> guide;
  Resolution resolution;
};

// How far the judging of a ladder has come.
enum class Progress : uint8_t {
  kPartial,  // some totals have no ratio yet
  kVerdict,  // all have one, so the search could end here
  kFinal,    // and more work would raise none that falls short
};

// For each ladder the calls are Propose(), then NextStep() and Review() in turn, and then Absorb().
class SearchStrategy {
 public:
  virtual ~SearchStrategy() = default;

  // Grows the pool until a ladder that is chosen on it is worth judging.
  virtual absl::StatusOr<Proposal> Propose() = 0;

  // Nothing once this ladder should give way to another.
  virtual std::optional<JudgingStep> NextStep() = 0;

  // Takes the step back, with its readings filled in.
  virtual Progress Review(JudgingStep step) = 0;

  // Takes over the samples that judged the ladder.
  virtual absl::Status Absorb(SampleStore samples) = 0;

  // The samples that ladders are chosen on.
  virtual const SampleStore& pool() const = 0;
  virtual bool has_huge_samples() const = 0;

  // Adds advice to `exhausted`, an error of memory. `free_bytes` is all that samples could have.
  virtual absl::Status ExplainMemory(const absl::Status& exhausted, uint64_t free_bytes) const = 0;
};

}  // namespace trueseed
