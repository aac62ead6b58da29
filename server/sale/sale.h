#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "server/base/status.h"
#include "server/base/stop_check.h"
#include "server/mechanism/draw_source.h"
#include "server/mechanism/mechanism.h"
#include "server/sale/terms.h"
#include "server/sale/units.h"

namespace trueseed {

struct SoldSeed {
  std::string_view user;  // in a plan of the sale
  AdvertiserIndex buyer;
  Micros fee;  // with costs
  Estimate reach;
  bool later = false;  // under a stagger
};

struct SaleResult {
  struct Part {
    Payoff payoff;
    SeedCount seeds;
    Micros charge;
    double no_seed_chance = 0;        // with costs
    std::optional<double> own_reach;  // what its seeds themselves weigh, if the plan says
    bool ran_out = false;
  };

  std::vector<SoldSeed> seeds;  // in order of id, which hides the ladder's
  PerAdvertiser<Part> parts;
  Estimate total;
  double certified_ratio = 0;
  Micros rounding;  // with costs: the part of the fees that nobody is charged
};

// What one advertiser expects from each of some reports up to its own.
struct AuditedCurve {
  AdvertiserIndex advertiser;
  std::vector<Budget> reports;
  Finding finding;
};

// Draws, audits and quotes under terms that were checked, whatever their mechanism. A result that
// breaks an invariant is never returned: the call fails with INTERNAL. The plans must outlive the
// sale and its results. Const methods are thread-safe.
class Sale {
 public:
  struct Request {
    std::vector<const ReadyPlan*> plans;  // see HasOwnPlans()
    const Participants& participants;
    std::string_view mechanism;
    Use use = Use::kDraw;
    bool limits_are_caps = false;
    int draw_algorithm = kDrawAlgorithm;
    SharingTerms sharing;
    Micros least;
  };

  // Refuses terms unless all reports within the limits can be served.
  static absl::StatusOr<Sale> Admit(Request request);

  const Offer& offer() const { return mechanism_->offer(); }
  std::string_view mechanism() const { return offer().mechanism; }  // never "auto"
  const MechanismTraits& traits() const { return traits_; }
  bool priced() const { return offer().priced(); }
  bool explains_seeds() const;  // whether its results state each seed's reach and price
  Micros least() const { return Micros(mechanism_->Least()); }
  bool own_plans() const { return offer().own_plans; }
  const std::string& name(AdvertiserIndex advertiser) const;
  Budget limit(AdvertiserIndex advertiser) const;
  PerAdvertiser<Budget> Limits() const;

  // What an operator who chooses these terms should know.
  std::vector<std::string> Warnings() const { return mechanism_->Warnings(); }

  // Whether figures of reach, audits and quotes need a sample of the plans' first seeds, and of how
  // many of each plan's.
  bool NeedsSample() const { return traits_.needs_sample; }
  std::vector<SampledList> SampledLists() const { return mechanism_->SampledLists(); }
  void SetSample(std::shared_ptr<const JointSample> sample, double failure_probability) {
    sample_ = std::move(sample);
    failure_probability_ = failure_probability;
  }

  // If it lacks a sample that it needs, the figures of reach are 0 and all else is the same.
  absl::StatusOr<SaleResult> Draw(const PerAdvertiser<Budget>& reports, DrawSource& source,
                                  const StopCheck& stop = {}) const;

  // The curves of all advertisers, or of `only` that one if it is not empty.
  absl::StatusOr<std::vector<AuditedCurve>> Audit(const PerAdvertiser<Budget>& reports,
                                                  std::string_view only = {},
                                                  const StopCheck& stop = {}) const;

  // For these reports of one advertiser, which must rise, over all that the others' limits allow.
  absl::StatusOr<ReachBounds> Quote(AdvertiserIndex advertiser, const std::vector<Budget>& reports,
                                    const StopCheck& stop = {}) const;

  // The same for one report of each of some advertisers, who must differ, in their order.
  absl::StatusOr<ReachBounds> QuoteEach(const std::vector<AdvertiserIndex>& advertisers,
                                        const PerAdvertiser<Budget>& reports,
                                        const StopCheck& stop = {}) const;

  // Makes later draws and chances quick, for a caller who will need them under a lock.
  void Prepare() const { mechanism_->Prepare(); }

  // With costs: at its highest, over the same.
  double NoSeedChance(AdvertiserIndex advertiser, Micros report) const;

  // The reports from 0 to `top` that a curve or a quote shows.
  std::vector<Budget> Steps(Budget top) const;

 private:
  Sale(std::shared_ptr<const Mechanism> mechanism, MechanismTraits traits)
      : mechanism_(std::move(mechanism)), traits_(traits) {}

  MechanismContext ContextFor(const StopCheck& stop) const {
    return {sample_.get(), failure_probability_, stop};
  }
  absl::Status CheckSampled() const;

  // Between typed budgets and the mechanism's amounts.
  int64_t AmountOf(Budget budget) const;
  Budget BudgetOf(int64_t amount) const;
  absl::StatusOr<int64_t> ReportedAmount(Owner advertiser, Budget report) const;
  absl::StatusOr<Amounts> ReportedAmounts(const PerAdvertiser<Budget>& reports) const;

  std::shared_ptr<const Mechanism> mechanism_;
  MechanismTraits traits_;
  std::shared_ptr<const JointSample> sample_;
  double failure_probability_ = 0;
};

}  // namespace trueseed
