// The mechanisms of Borodin, Braverman, Lucier and Oren (2016), on a model of your own.
//
// Implement Oracle. Allocator::Create() then orders the best candidates by the greedy, Draw()
// splits them among advertisers, and Audit() shows whether a lower report would have paid.
#pragma once

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace trueseed::oracle {

// The seeds of each advertiser, in rising order. No candidate occurs twice.
using Assignment = std::vector<std::vector<int>>;

class Oracle {
 public:
  virtual ~Oracle() = default;

  // Candidates and advertisers are each numbered from 0. Neither count may change.
  virtual int candidates() const = 0;
  virtual int advertisers() const = 0;

  // Each advertiser's expected reach: finite, not negative, and 0 if nobody has a seed. It is
  // called on the caller's thread, and what it throws passes through the library.
  virtual std::vector<double> Reach(const Assignment& assignment) const = 0;
};

enum class Assumption : uint8_t {
  kMonotone,               // a further seed lowers neither its owner's reach nor the total
  kSubmodular,             // a seed adds no more to the total when there are more seeds
  kAdverseCompetition,     // a rival's further seed does not raise an advertiser's reach
  kMechanismIndifference,  // the total does not depend on who owns the seeds
  kAgentIndifference,      // an advertiser's reach does not depend on which rival owns a seed
};

// What the oracle was seen to break, if that is the cause of `status`. The status is then
// FAILED_PRECONDITION, and its message has the assignments and values that show it.
std::optional<Assumption> BrokenAssumption(const absl::Status& status);

enum class Algorithm : uint8_t {
  kTablePaper,    // Algorithm 1, for two advertisers. The first gets the least that is truthful
  kTable,         // the same, but each gets as near to its share of the budgets as is truthful
  kLotteryPaper,  // Algorithm 2, a uniformly random split. It is not drawn for exactly two
  // Orderings under which a lower report can pay. They are audited, and never drawn.
  kDictator,
  kRoundRobin,
  kSmallestFirst,
  kLargestFirst,
};

// Takes the service's names, such as "table-paper".
absl::StatusOr<Algorithm> ParseAlgorithm(std::string_view name);

// An ordering of your own: from the budgets, the owner of each of the ladder's first seeds.
using Ordering = std::function<std::vector<int>(const std::vector<int>& budgets)>;

// Choose these before you see any report.
struct Options {
  // The ladder's length, and so the most that budgets may add up to.
  int max_seeds = 0;
  // The most by which any one value from Reach() may be off, in units of reach. What errors of
  // this size could explain is neither a broken assumption nor a lie.
  double tolerance = 0;
  // How many random assignments Create() tries the assumptions on. Each takes up to 7 calls.
  int probes = 256;
  // An audit of kLotteryPaper values every split, and refuses budgets that have more than this.
  int max_splits = 100'000;
  // Checks no assumption and allows no draw: for studying a model that breaks them.
  bool audit_only = false;
};

struct Outcome {
  Assignment assignment;
  std::vector<double> reach;     // of each advertiser, under this assignment
  std::vector<double> expected;  // the same, over all draws for these budgets
};

// An advertiser who can pay for `budget` seeds expects `gain` more by reporting `report`.
struct Lie {
  int budget;
  int report;
  double gain;
};

struct Finding {
  std::vector<double> curve;  // expected reach at each report from 0 to the advertiser's budget
  std::optional<Lie> lie;     // the one that gains most
};

// Immutable, cheap to copy, and as thread-safe as its oracle. Every value that a call gets from the
// oracle is checked, so Draw() and Audit() may find a broken assumption that Create() did not.
class Allocator {
 public:
  // Runs the greedy, in about candidates() * max_seeds calls, and then the probes. `oracle` must
  // outlive the result and its copies.
  static absl::StatusOr<Allocator> Create(const Oracle& oracle, const Options& options);
  static absl::StatusOr<Allocator> Create(const Oracle&& oracle, const Options& options) = delete;

  // The candidates in the greedy's order. Ties go to the lower number.
  const std::vector<int>& ladder() const;

  // Gives each advertiser exactly its budget, from the front of the ladder. The same `secret` and
  // the same values give the same draw; take one from NewSecret() and keep it from advertisers.
  absl::StatusOr<Outcome> Draw(Algorithm algorithm, const std::vector<int>& budgets,
                               std::string_view secret) const;

  // A finding for each advertiser, with the others' budgets fixed. It comes from the oracle's
  // values of all assignments that can be drawn, and relies on no theorem.
  absl::StatusOr<std::vector<Finding>> Audit(Algorithm algorithm,
                                             const std::vector<int>& budgets) const;
  absl::StatusOr<std::vector<Finding>> Audit(const Ordering& ordering,
                                             const std::vector<int>& budgets) const;

 private:
  struct State;

  explicit Allocator(std::shared_ptr<const State> state) : state_(std::move(state)) {}

  std::shared_ptr<const State> state_;
};

// 32 bytes from the system's secure generator.
std::string NewSecret();

}  // namespace trueseed::oracle
