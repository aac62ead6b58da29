#pragma once

#include "server/market/sales.h"
#include "trueseed/v1/allocation.pb.h"

namespace trueseed {

// The use case of valuing an assignment that the operator brings.
class Evaluations {
 public:
  Evaluations(const Context& context, PlanGraphs& graphs, Audiences& audiences, Plans& plans,
              Sales& sales)
      : context_(context), graphs_(graphs), audiences_(audiences), plans_(plans), sales_(sales) {}

  absl::StatusOr<v1::EvaluateResponse> Evaluate(const Call& call,
                                                const v1::EvaluateRequest& request);

 private:
  absl::StatusOr<v1::EvaluateResponse> OnOwnPlans(const Call& call,
                                                  const v1::EvaluateRequest& request);

  const Context context_;
  PlanGraphs& graphs_;
  Audiences& audiences_;
  Plans& plans_;
  Sales& sales_;
};

}  // namespace trueseed
