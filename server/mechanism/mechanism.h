// The interface between a sale and its mechanism. docs/extending.md says how to add one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "server/base/status.h"
#include "server/base/stop_check.h"
#include "server/mechanism/allocator.h"
#include "server/mechanism/amounts.h"
#include "server/mechanism/audit.h"
#include "server/mechanism/draw_source.h"
#include "server/mechanism/estimates.h"
#include "server/mechanism/quotes.h"
#include "server/mechanism/ready_plan.h"
#include "server/mechanism/sharing_rules.h"
#include "server/planning/joint_sample.h"

namespace trueseed {

enum class Use : uint8_t { kDraw, kAudit };

// What decides which mechanisms apply. No report has a part in it.
struct Situation {
  size_t advertisers = 0;
  bool additive = true;  // an advertiser's reach is the sum of its seeds', whoever owns the rest
  bool costs = false;
  bool own_plans = false;
  Use use = Use::kDraw;
  bool sharing_rules = false;  // some are given
};

// All that a mechanism is told before any report. Lists have an entry for each advertiser.
struct Offer {
  const ReadyPlan& plan() const { return *plans[0]; }
  bool priced() const { return plan().content().priced(); }
  size_t LadderOf(Owner advertiser) const { return own_plans ? advertiser : 0; }
  std::string_view limits_word() const { return limits_are_caps ? "caps" : "budgets"; }

  std::string_view mechanism;  // its name
  int draw_algorithm = 0;
  std::vector<const ReadyPlan*> plans;  // only one, unless `own_plans`
  bool own_plans = false;
  std::vector<std::string> advertisers;
  std::vector<double> appeals;
  Amounts limits;                // no report passes its own
  bool limits_are_caps = false;  // or else they are the reports themselves
  SharingRules sharing;
  int64_t least = 0;  // the least report with costs, or 0 if none is given
};

// The seed at one place of its new owner's ladder.
struct Award {
  Owner owner;
  uint32_t place;
  Estimate reach;  // its part of the owner's. The sale scales these so that they add up
};

// The first seeds of one advertiser's plan, in a world of their own if the sample is separate.
struct SampledList {
  size_t plan;  // among the offer's
  size_t length;
};

// What a draw decides. It holds only seeds that were bought.
struct Allotment {
  std::vector<Award> awards;
  std::vector<Payoff> payoffs;  // for each advertiser
  Estimate total;
  double certified_ratio = 0;
  Amounts charges;                      // with costs, for each advertiser
  std::vector<double> no_seed_chances;  // likewise
  std::vector<Owner> ran_out;           // those who could have paid for more than there was
};

// What one call of a mechanism may use.
struct MechanismContext {
  // Under `needs_sample`: of the SampledLists(). Only a draw can be without it.
  const JointSample* sample;
  double failure_probability;  // that a certificate from the sample may spend
  const StopCheck& stop;
};

// A mechanism that has accepted an offer. Immutable and thread-safe. Every result is a pure
// function of the arguments, since an auditor replays it. The sale checks each before it is used.
class Mechanism {
 public:
  explicit Mechanism(Offer offer) : offer_(std::move(offer)) {}
  virtual ~Mechanism() = default;

  const Offer& offer() const { return offer_; }

  // If it lacks a sample that it needs, the figures of reach are 0 and all else is the same.
  virtual absl::StatusOr<Allotment> Draw(const Amounts& reports, DrawSource& source,
                                         const MechanismContext& context) const = 0;

  // For each of `advertisers`: what it expects from each of `lower[advertiser]`, while the others
  // keep their reports. That list rises from 0 to its report, by single seeds if there are no
  // costs.
  virtual absl::StatusOr<std::vector<Finding>> Audit(const Amounts& reports,
                                                     std::span<const Owner> advertisers,
                                                     std::span<const Amounts> lower,
                                                     const MechanismContext& context) const = 0;

  // What it can expect from each of these rising reports, over all that the others' limits allow.
  virtual absl::StatusOr<ReachBounds> Quote(Owner advertiser, const Amounts& reports,
                                            const MechanismContext& context) const = 0;

  // The same for each advertiser's reports, of which it may have none. By default, one by one.
  virtual absl::StatusOr<std::vector<ReachBounds>> QuoteAll(std::span<const Amounts> reports,
                                                            const MechanismContext& context) const {
    std::vector<ReachBounds> bounds(reports.size(), ReachBounds(0));
    for (size_t owner = 0; owner < reports.size(); ++owner) {
      if (reports[owner].empty()) continue;
      RETURN_IF_ERROR(CheckStop(context.stop));
      ASSIGN_OR_RETURN(bounds[owner], Quote(static_cast<Owner>(owner), reports[owner], context));
    }
    return bounds;
  }

  // Does now the slow work that depends on no report, which a draw would otherwise do on first use.
  virtual void Prepare() const {}

  // With costs: a bound on the chance that this report wins no seed, over the same.
  virtual double NoSeedChance(Owner /*advertiser*/, int64_t /*report*/) const { return 1; }

  // Under `needs_sample`: what the sample must cover.
  virtual std::vector<SampledList> SampledLists() const { return {}; }

  // The least report that it works with: the offer's, or one of its own choice.
  virtual int64_t Least() const { return offer_.least; }

  // What an operator who makes this offer should know.
  virtual std::vector<std::string> Warnings() const { return {}; }

 private:
  const Offer offer_;
};

using MechanismOrError = absl::StatusOr<std::unique_ptr<const Mechanism>>;

// All that code outside this folder may ask about a mechanism.
struct MechanismTraits {
  enum class Costs : uint8_t { kRefused, kIfAdditive, kTaken };

  Costs costs = Costs::kRefused;
  bool takes_own_plans = false;
  bool audit_only = false;    // a lower report can pay, so it is never drawn
  bool sells_prefix = false;  // the seeds sold are always the ladder's first
  bool needs_sample = false;  // its figures come from the graphs, which a transcript lacks
  bool pools_costs = false;   // each pays a share of all the seeds' price, even if it wins none
  bool takes_sharing_rules = false;
  bool quotes_cases = false;  // it cannot bound a result, so a closed round keeps no quote
};

// A mechanism before it has an offer.
struct MechanismKind {
  MechanismTraits traits;

  // Refuses a situation for a reason that the traits do not express. May be null.
  absl::Status (*check)(std::string_view name, const Situation& situation) = nullptr;

  // Refuses an offer unless it can serve all reports within the limits.
  MechanismOrError (*create)(Offer offer) = nullptr;
};

// The error for a mechanism that is not truthful in some situation.
inline absl::Status NoGuarantee(const absl::Status& status) {
  return WithReason("NO_GUARANTEE", status);
}

// Judges a curve whose points share their sampling error, so that any fall is a lie.
inline Finding JudgeExactly(std::vector<Estimate> curve) {
  Curve reaches;
  for (const Estimate& point : curve) reaches.push_back(point.reach);
  return {std::move(curve), BestLie(reaches)};
}

}  // namespace trueseed
