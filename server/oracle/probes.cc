#include "server/oracle/probes.h"

#include <cstdint>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "server/splits/secret_source.h"

namespace trueseed::oracle {
namespace {

// Seeds in a random order, each with a random owner.
struct Probe {
  std::vector<int> seeds;
  std::vector<Owner> owners;
};

Probe RandomProbe(std::span<int> pool, size_t size, int advertisers, DrawSource& source) {
  Probe probe;
  for (size_t i = 0; i < size; ++i) {
    std::swap(pool[i], pool[i + source.Below(pool.size() - i)]);
    probe.seeds.push_back(pool[i]);
    probe.owners.push_back(static_cast<Owner>(source.Below(advertisers)));
  }
  return probe;
}

absl::Status ProbeIndifference(const CheckedOracle& oracle, const Probe& probe) {
  const std::vector<Owner> one_owner(probe.seeds.size());
  ASSIGN_OR_RETURN(const Valued whole, oracle.Value(oracle.Assign(probe.seeds, one_owner)));
  ASSIGN_OR_RETURN(const Valued split, oracle.Value(oracle.Assign(probe.seeds, probe.owners)));
  RETURN_IF_ERROR(oracle.CheckMechanismIndifference(whole, split));
  return oracle.CheckAgentIndifference(split, probe.owners[0]);
}

// Adds the last seed to all the others, and to all but one of them.
absl::Status ProbeFurtherSeed(const CheckedOracle& oracle, const Probe& probe) {
  const auto value_without_last = [&](size_t count) {
    return oracle.Value(
        oracle.Assign(probe.seeds, std::span(probe.owners).first(probe.owners.size() - count)));
  };
  const int seed = probe.seeds.back();
  const int owner = probe.owners.back();
  ASSIGN_OR_RETURN(const Valued many, value_without_last(1));
  ASSIGN_OR_RETURN(const Valued many_with, oracle.ValueWith(many, seed, owner));
  if (probe.seeds.size() < 2) return absl::OkStatus();
  ASSIGN_OR_RETURN(const Valued few, value_without_last(2));
  ASSIGN_OR_RETURN(const Valued few_with, oracle.ValueWith(few, seed, owner));
  return oracle.CheckSubmodular(few, few_with, many, many_with);
}

}  // namespace

absl::Status ProbeAssumptions(const Ladder& ladder) {
  const CheckedOracle& oracle = ladder.oracle();
  const Options& options = oracle.options();
  std::vector<int> everyone(oracle.candidates());
  std::iota(everyone.begin(), everyone.end(), 0);
  SecretSource source("probes");
  // Indifference goes first: a model without it often breaks the others too, as a consequence.
  for (const auto check : {ProbeIndifference, ProbeFurtherSeed}) {
    for (int64_t i = 0; i < options.probes; ++i) {
      const int64_t size =
          options.max_seeds - (options.probes - 1 - i) * options.max_seeds / options.probes;
      // Truthfulness rests on the ladder's prefixes, and the greedy's ratio on all other sets.
      std::vector<int> prefix(ladder.seeds().begin(), ladder.seeds().begin() + size);
      RETURN_IF_ERROR(check(
          oracle, RandomProbe(i % 2 == 0 ? prefix : everyone, size, oracle.advertisers(), source)));
    }
  }
  return absl::OkStatus();
}

}  // namespace trueseed::oracle
