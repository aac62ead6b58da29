#pragma once

#include "server/base/status.h"
#include "trueseed/client.h"

namespace trueseed {

// What a server would answer to this import with `validate_only`, computed in this process.
absl::StatusOr<v1::Graph> ImportLocally(const v1::ImportGraphRequest::Header& header,
                                        const Client::GraphSource& source);

}  // namespace trueseed
