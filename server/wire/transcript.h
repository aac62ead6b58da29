// An auditor's check of a closed round.
#pragma once

#include "server/base/status.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

// DATA_LOSS, naming the part, unless the commitment, the secret, the terms, the plans, the reports
// and the results all agree. Figures of reach and quotes that come from a sample are not checked,
// since a transcript lacks the graph.
absl::StatusOr<v1::RoundVerification> VerifyTranscript(const v1::RoundTranscript& transcript);

}  // namespace trueseed
