// A closed round's books between their messages and the sale's types.
#pragma once

#include "server/sale/books.h"
#include "trueseed/v1/placement.pb.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

// As the draw left them, whichever release made it.
absl::StatusOr<Books> OpeningBooks(const v1::Round& round);

// `what` names the field in the error.
absl::StatusOr<PlacementState> FromMessage(std::string_view what, v1::Placement::State state);

// The result refers to the request.
absl::StatusOr<MarkRequest> FromMessage(const v1::MarkPlacementsRequest& request);

v1::Placement ToMessage(const Books& books, const Placement& placement);
v1::Settlement ToMessage(const Balance& balance, Instant time);

}  // namespace trueseed
