#pragma once

#include <google/protobuf/repeated_ptr_field.h>

#include "server/mechanism/draft.h"
#include "server/wire/ready_plan.h"
#include "trueseed/v1/allocation.pb.h"

namespace trueseed {

using Budgets = google::protobuf::RepeatedPtrField<v1::Budget>;

// All that is fixed before any report, checked. The plans must outlive it.
struct Terms {
  struct Request {
    // One for all, or one for each advertiser if any budget names its own.
    std::vector<const ReadyPlan*> plans;
    const Budgets& limits;
    std::string_view mechanism;
    Use use = Use::kDraw;
    bool are_caps = false;  // or else the budgets themselves, and a draft then has equal turns
    int draw_algorithm = kDrawAlgorithm;
  };

  static absl::StatusOr<Terms> Admit(const Request& request);

  const ReadyPlan& plan() const { return *plans[0]; }
  bool priced() const { return plan().content().priced(); }

  // For the mechanisms that count seeds.
  Contest ContestFor(const Amounts& reports) const;

  std::vector<const ReadyPlan*> plans;
  bool own_plans = false;
  std::vector<std::string> advertisers;
  Amounts limits;
  std::vector<double> appeals;
  Mechanism mechanism = Mechanism::kAuto;
  int draw_algorithm = kDrawAlgorithm;
  std::shared_ptr<const Draft> draft;  // under that mechanism. Its ladders start those of the plans
};

bool HasOwnPlans(const Budgets& budgets);

}  // namespace trueseed
