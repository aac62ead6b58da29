// Budgets, draws, audits and quotes between their messages and the sale's types.
#pragma once

#include <google/protobuf/repeated_ptr_field.h>

#include <vector>

#include "server/sale/sale.h"
#include "trueseed/v1/allocation.pb.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

Participants FromMessage(const google::protobuf::RepeatedPtrField<v1::Budget>& budgets);

// Of a request or a round. A request has yet to be given its barred users.
template <typename Message>
SharingTerms SharingOf(const Message& message) {
  return {message.slots(),
          {message.excluded_audiences().begin(), message.excluded_audiences().end()},
          {message.excluded_rounds().begin(), message.excluded_rounds().end()}};
}

// Sets what follows from an assignment's other figures.
void SetMicrosPerUser(v1::Assignment& assignment);

// These replace whatever result the message has.
void SetResult(const Sale& sale, const SaleResult& result, v1::AllocateResponse& response);
void SetResult(const Sale& sale, const SaleResult& result, v1::Round& round);

v1::AuditResponse ToMessage(const Sale& sale, const std::vector<AuditedCurve>& curves);

// `bounds` are for these `reports` of the advertiser in the round.
v1::Quote ToMessage(const v1::Round& round, AdvertiserIndex advertiser,
                    const std::vector<Budget>& reports, const ReachBounds& bounds);

}  // namespace trueseed
