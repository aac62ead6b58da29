#pragma once

#include <trueseed/oracle.h>

#include <span>
#include <vector>

#include "server/base/status.h"
#include "server/splits/orderings.h"

namespace trueseed::oracle {

// An assignment, and what the oracle said of it.
struct Valued {
  Assignment assignment;
  std::vector<double> reach;
  double total = 0;
};

// The only way to a user's oracle. Refuses values that are no reach, and values that break an
// assumption by more than the tolerance explains. Under `audit_only` every assumption passes.
class CheckedOracle {
 public:
  CheckedOracle(const Oracle& oracle, const Options& options)
      : oracle_(oracle), options_(options), advertisers_(oracle.advertisers()) {}

  int candidates() const { return oracle_.candidates(); }
  int advertisers() const { return advertisers_; }
  const Options& options() const { return options_; }

  // Gives seeds[j] to owners[j], for each entry of `owners`.
  Assignment Assign(std::span<const int> seeds, std::span<const Owner> owners) const;

  absl::StatusOr<Valued> Value(Assignment assignment) const;

  // Values `before` with one more seed. Checks monotonicity and adverse competition.
  absl::StatusOr<Valued> ValueWith(const Valued& before, int seed, int owner) const;

  // The `_with` ones each add the same seed, and `few` is a part of `many`.
  absl::Status CheckSubmodular(const Valued& few, const Valued& few_with, const Valued& many,
                               const Valued& many_with) const;

  // Both have the same seeds.
  absl::Status CheckMechanismIndifference(const Valued& one, const Valued& other) const;

  // Compares `split` with the assignment in which a single rival has all the rivals' seeds.
  absl::Status CheckAgentIndifference(const Valued& split, int advertiser) const;

  // Whether `difference` is more than the errors of so many `values` can explain, along with
  // rounding in numbers up to `scale`.
  bool IsReal(double difference, int values, double scale) const;

 private:
  bool Breaks(double difference, int values, double scale) const {
    return !options_.audit_only && IsReal(difference, values, scale);
  }

  const Oracle& oracle_;
  Options options_;
  int advertisers_;
};

}  // namespace trueseed::oracle
