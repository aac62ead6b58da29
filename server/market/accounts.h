#pragma once

#include <google/protobuf/empty.pb.h>

#include <shared_mutex>

#include "server/market/operators.h"
#include "server/market/plumbing/context.h"
#include "trueseed/storage/v1/records.pb.h"
#include "trueseed/v1/advertiser.pb.h"

namespace trueseed {

// The use cases of advertisers, and the check of any token.
class Accounts {
 public:
  Accounts(const Context& context, const Operators& operators)
      : context_(context), operators_(operators) {}

  absl::StatusOr<Caller> Authenticate(std::string_view token) const;

  // Fails unless the advertiser exists and is enabled.
  absl::Status CheckInvitable(const std::string& name) const;

  // No advertiser is disabled or enabled from now until `change` is written or fails.
  void FreezeDisabled(Change& change) const;

  absl::StatusOr<v1::Advertiser> Create(const Call& call,
                                        const v1::CreateAdvertiserRequest& request);
  absl::StatusOr<v1::ListAdvertisersResponse> List(const Call& call,
                                                   const v1::ListAdvertisersRequest& request) const;
  absl::StatusOr<v1::Advertiser> Disable(const Call& call,
                                         const v1::DisableAdvertiserRequest& request);
  absl::StatusOr<v1::Advertiser> Enable(const Call& call,
                                        const v1::EnableAdvertiserRequest& request);
  absl::StatusOr<google::protobuf::Empty> Delete(const Call& call,
                                                 const v1::DeleteAdvertiserRequest& request);
  absl::StatusOr<v1::Advertiser> Rotate(const Call& call,
                                        const v1::RotateAdvertiserTokenRequest& request);

  absl::StatusOr<storage::v1::AdvertiserRecord> Stored(const std::string& name) const;

 private:
  template <typename Request>
  absl::StatusOr<v1::Advertiser> SetDisabled(const Call& call, const Request& request,
                                             bool disabled);

  const Context context_;
  const Operators& operators_;
  mutable std::shared_mutex disabling_;  // taken last, after the ledger's locks
};

}  // namespace trueseed
