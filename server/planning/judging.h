// Spends effort on a certificate where it is needed. No guarantee depends on it.
#pragma once

#include <span>
#include <vector>

#include "server/planning/certificate.h"

namespace trueseed {

// What a sample has shown about one total. Amounts are in samples, with own shares.
struct Reading {
  double attainable() const { return ceiling > reach ? reach / ceiling : 1; }
  double error() const { return attainable() - ratio; }

  double ratio = 0;       // certified
  double reach = 0;       // of the ladder
  double ceiling = 0;     // on any seeds
  double margin = 0;      // what one more seed, or micro, adds to the ceiling
  bool thorough = false;  // no other multipliers would give a much lower ceiling
};

// A total to judge.
struct Case {
  bool Misses(double quality) const { return must_pass && reading.ratio < quality; }

  size_t total;
  bool must_pass;  // or else only for a rough figure
  Reading reading;
};

// Some totals of a ladder, to judge on one size of its sample.
struct JudgingStep {
  uint64_t size = 0;
  std::vector<Case> cases;  // by rising total
  // At t, the share of samples that the ladder's seed t is expected to add, or for each micro of
  // it.
  std::span<const double> gains;
  bool seeks_gap = true;  // a total that seems beyond any sample gets a thorough reading
};

// Grows the certificate's sample to the step's size, and fills in the readings of its cases.
absl::Status JudgeTotals(Certificate& certificate, JudgingStep& step);

}  // namespace trueseed
