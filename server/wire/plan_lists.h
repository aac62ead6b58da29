#pragma once

#include "server/mechanism/ready_plan.h"
#include "trueseed/v1/plan.pb.h"

namespace trueseed {

// Sets the lists of `plan`. Totals are short by the quality in its spec.
void SetLists(const ReadyPlan& ready, v1::Plan& plan);

}  // namespace trueseed
