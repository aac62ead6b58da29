#pragma once

#include <google/protobuf/empty.pb.h>

#include "server/market/plumbing/context.h"
#include "server/market/plumbing/streams.h"
#include "server/wire/audience_messages.h"
#include "trueseed/storage/v1/records.pb.h"

namespace trueseed {

// The use cases of audiences. One is a blob, and then a record that commits it.
class Audiences {
 public:
  explicit Audiences(const Context& context) : context_(context) {}

  absl::StatusOr<v1::Audience> Create(const Call& call,
                                      Receiver<v1::CreateAudienceRequest> receive);
  absl::Status Export(const Call& call, const v1::ExportAudienceRequest& request,
                      Sender<v1::AudienceChunk> send) const;
  absl::StatusOr<v1::Audience> Get(const Call& call, const v1::GetAudienceRequest& request) const;
  absl::StatusOr<v1::ListAudiencesResponse> List(const Call& call,
                                                 const v1::ListAudiencesRequest& request) const;
  absl::StatusOr<google::protobuf::Empty> Delete(const Call& call,
                                                 const v1::DeleteAudienceRequest& request);

  absl::StatusOr<storage::v1::AudienceRecord> Find(const std::string& name) const;
  absl::StatusOr<Audience> Load(const storage::v1::AudienceRecord& record) const;
  absl::StatusOr<Audience> Load(const std::string& name) const;

  // The seeds that a closed round used.
  absl::StatusOr<Audience> OfRound(const std::string& name) const;

 private:
  void Discard(BlobId blob);

  const Context context_;
};

}  // namespace trueseed
