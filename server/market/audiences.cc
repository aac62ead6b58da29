#include "server/market/audiences.h"

#include "server/market/book_records.h"
#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"
#include "server/wire/placement_messages.h"

namespace trueseed {

absl::StatusOr<storage::v1::AudienceRecord> Audiences::Find(const std::string& name) const {
  return Require<storage::v1::AudienceRecord>(context_.store, "audience", name,
                                              keys::Audience(name));
}

absl::StatusOr<Audience> Audiences::Load(const std::string& name) const {
  ASSIGN_OR_RETURN(const auto record, Find(name));
  return Load(record);
}

absl::StatusOr<Audience> Audiences::Load(const storage::v1::AudienceRecord& record) const {
  const v1::Audience& described = record.audience();
  Audience audience = {Reservation(context_.memory)};
  RETURN_IF_ERROR(audience.memory.Grow(described.size_bytes(), "loading the audience"));
  audience.ids.resize(record.id_bytes());
  audience.weights.resize(described.weighted() ? described.user_count() : 0);
  absl::Status read =
      context_.store.ReadBlob(record.blob(), 0, std::as_writable_bytes(std::span(audience.ids)));
  read.Update(context_.store.ReadBlob(record.blob(), 1,
                                      std::as_writable_bytes(std::span(audience.weights))));
  if (read.ok()) return audience;
  RETURN_IF_ERROR(Find(described.name()).status());  // it may just have been deleted
  return At("audience " + Quoted(described.name()), read);
}

void Audiences::Discard(BlobId blob) {
  const absl::Status deleted = context_.store.DeleteBlob(blob);
  if (!deleted.ok()) context_.hooks.task_failed("free_graph", deleted);
}

absl::StatusOr<v1::Audience> Audiences::Create(const Call& call,
                                               Receiver<v1::CreateAudienceRequest> receive) {
  ASSIGN_OR_RETURN(const auto header, ReceiveHeader(receive));
  if (!header.costs() || !header.name().empty())
    RETURN_IF_ERROR(CheckName("audience", header.name()));
  AudienceBuilder builder(context_.memory);
  const auto add = [&](const v1::CreateAudienceRequest& part) {
    return AddChunk(part.chunk(), builder);
  };
  ASSIGN_OR_RETURN(const auto last, ReceiveBody(receive, add));
  const uint64_t rows = builder.rows();
  RETURN_IF_ERROR(CheckRowCount(last.end().row_count(), rows));
  if (rows == 0)
    return InvalidArgument("the {} is empty; name at least one user",
                           header.costs() ? "list of costs" : "audience");
  ASSIGN_OR_RETURN(const Audience audience, std::move(builder).Build());
  if (header.costs()) RETURN_IF_ERROR(CheckCosts(audience));
  storage::v1::AudienceRecord record;
  v1::Audience& described = *record.mutable_audience() = Describe(audience);
  const std::string name =
      header.name().empty() ? "costs-" + described.digest().substr(0, 16) : header.name();
  described.set_name(name);
  described.set_costs(header.costs());
  described.set_repeats(rows - described.user_count());
  *described.mutable_create_time() = Now();
  ASSIGN_OR_RETURN(const BlobId blob, context_.store.WriteBlob(audience.sections(), call.stop));
  record.set_blob(blob);
  record.set_id_bytes(audience.ids.size());
  bool named = false;  // by a record, even one whose write failed and may yet show
  auto result = context_.ledger.Once<v1::Audience>(
      call.caller, header.request_id(), Ledger::Fingerprint(header, described.digest()), kCatalog,
      [&](Change& change, v1::Audience& response) {
        const auto existing = Find(name);
        named = absl::IsNotFound(existing.status());
        if (!named) RETURN_IF_ERROR(existing.status());
        if (named) {
          change.batch.Put(keys::Audience(name), record);
          change.Tell({"audience.created", ObjectName("audience", name)});
        }
        response = named ? described : existing->audience();
        if (response.digest() == described.digest()) return absl::OkStatus();
        return AlreadyExists(
            "audience {} already exists with other users, and cannot change; delete it, or choose "
            "another name",
            Quoted(name));
      });
  if (!named) Discard(blob);
  return result;
}

absl::Status Audiences::Export(const Call& call, const v1::ExportAudienceRequest& request,
                               Sender<v1::AudienceChunk> send) const {
  constexpr int kUsersPerChunk = 900;  // the longest ids still fit any client's limit
  ASSIGN_OR_RETURN(const Audience audience, Load(request.name()));
  v1::AudienceChunk chunk;
  bool heard = true;
  const auto deliver = [&] {
    heard = heard && CheckStop(call.stop).ok() && send(chunk);
    chunk.Clear();
  };
  audience.ForEach([&](std::string_view id, double weight) {
    if (chunk.user_ids_size() == kUsersPerChunk) deliver();
    chunk.add_user_ids(id.data(), id.size());
    if (!audience.weights.empty()) chunk.add_weights(weight);
  });
  deliver();
  return heard ? absl::OkStatus() : Cancelled("the caller is gone");
}

absl::StatusOr<v1::Audience> Audiences::Get(const Call& /*call*/,
                                            const v1::GetAudienceRequest& request) const {
  ASSIGN_OR_RETURN(const auto record, Find(request.name()));
  return record.audience();
}

absl::StatusOr<v1::ListAudiencesResponse> Audiences::List(
    const Call& /*call*/, const v1::ListAudiencesRequest& request) const {
  v1::ListAudiencesResponse response;
  RETURN_IF_ERROR(FillPage(context_.store, keys::kAudiences, request, response,
                           [&](const Row& row) -> absl::StatusOr<bool> {
                             ASSIGN_OR_RETURN(const auto record,
                                              Store::Parse<storage::v1::AudienceRecord>(row.value));
                             *response.add_audiences() = record.audience();
                             return true;
                           }));
  return response;
}

absl::StatusOr<google::protobuf::Empty> Audiences::Delete(
    const Call& call, const v1::DeleteAudienceRequest& request) {
  const std::string& name = request.name();
  return context_.ledger.Once<google::protobuf::Empty>(
      call.caller, request, kCatalog, [&](Change& change, google::protobuf::Empty& /*response*/) {
        ASSIGN_OR_RETURN(const auto record, Find(name));
        RETURN_IF_ERROR(CheckUnused(context_.store, {keys::AudienceUsers(name)},
                                    "audience " + Quoted(name), "plan"));
        change.batch.Delete(keys::Audience(name));
        change.Tell({"audience.deleted", ObjectName("audience", name)});
        change.committed = [this, blob = record.blob()] { Discard(blob); };
        return absl::OkStatus();
      });
}

absl::StatusOr<Audience> Audiences::OfRound(const std::string& name) const {
  ASSIGN_OR_RETURN(const auto record, Require<storage::v1::RoundRecord>(context_.store, "round",
                                                                        name, keys::Round(name)));
  const auto placements = [&]() -> absl::StatusOr<v1::ListPlacementsResponse> {
    ASSIGN_OR_RETURN(const BookTally tally, FindTally(context_.store, name));
    ASSIGN_OR_RETURN(const Books books, LoadBooks(context_.store, record.round(), tally));
    v1::ListPlacementsResponse all;
    for (const Placement& placement : books.placements())
      *all.add_placements() = ToMessage(books, placement);
    return all;
  };
  return SeedsOfRound(record.round(), placements, context_.memory);
}

}  // namespace trueseed
