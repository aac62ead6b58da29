// An auditor's check of a closed round.
#pragma once

#include "server/base/status.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

// DATA_LOSS, naming the part, unless the commitment, the secret, the terms, the plans, the reports
// and the results all agree. A draft's figures of reach and its quotes come from the graph, which a
// transcript lacks, and are not checked.
absl::StatusOr<v1::RoundVerification> VerifyTranscript(const v1::RoundTranscript& transcript);

}  // namespace trueseed
