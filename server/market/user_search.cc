#include "server/market/user_search.h"

#include <map>
#include <set>

#include "server/graph/id_list.h"
#include "server/market/items.h"
#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"
#include "trueseed/storage/v1/records.pb.h"
#include "trueseed/v1/statement.pb.h"

namespace trueseed {
namespace {

class Seeker {
 public:
  Seeker(std::string id, MemoryBudget& memory, StopCheck stop)
      : id_(std::move(id)), quoted_(Quoted(id_)), memory_(memory), stop_(std::move(stop)) {}

  // The one list of the records that can hold an id.
  bool IsInRecord(std::string_view key, std::string_view value) const {
    if (value.find(id_) == std::string_view::npos && value.find(quoted_) == std::string_view::npos)
      return false;
    if (key.starts_with(keys::kRounds)) return IsSeed(As<storage::v1::RoundRecord>(value).round());
    if (key.starts_with(keys::kPlanContents)) return IsAmong(As<v1::PlanContent>(value).seeds());
    if (key.starts_with(keys::kPlanExclusions)) return IsAmong(As<v1::NodeList>(value).ids());
    if (key.starts_with(keys::kPlans))
      return As<v1::Plan>(value).failure().message().find(quoted_) != std::string::npos;
    if (key.starts_with(keys::kBookEntries))
      return IsNodeOf(As<storage::v1::BookEntry>(value).replacements());
    if (key.starts_with(keys::kPayouts)) return As<v1::Payout>(value).node() == id_;
    if (!key.starts_with(keys::kReceipts)) return false;
    const std::string response = As<storage::v1::Receipt>(value).response();
    return IsSeed(As<v1::Round>(response)) ||
           IsNodeOf(As<v1::MarkPlacementsResponse>(response).placements()) ||
           IsNodeOf(As<v1::ReplacePlacementsResponse>(response).placements());
  }

  absl::StatusOr<std::vector<v1::Item>> Places(const Contents& contents) {
    std::vector<v1::Item> items;
    RETURN_IF_ERROR(ForEachRow(contents, keys::kGraphs, stop_, [&](const Row& row) {
      ASSIGN_OR_RETURN(const auto record, Store::Parse<storage::v1::GraphRecord>(row.value));
      if (record.section_bytes_size() < 2) return DataLoss("a graph's record is damaged");
      ASSIGN_OR_RETURN(const bool found, IsInBlob(contents, record.blob(), record.section_bytes(0),
                                                  record.section_bytes(1)));
      if (found) items.push_back(ItemOf("graph", record.graph().name(), record.graph().version()));
      return absl::OkStatus();
    }));
    RETURN_IF_ERROR(ForEachRow(contents, keys::kAudiences, stop_, [&](const Row& row) {
      ASSIGN_OR_RETURN(const auto record, Store::Parse<storage::v1::AudienceRecord>(row.value));
      ASSIGN_OR_RETURN(const bool found, IsInBlob(contents, record.blob(), 0, record.id_bytes()));
      if (found) items.push_back(ItemOf("audience", row.suffix));
      return absl::OkStatus();
    }));
    std::map<std::string_view, std::set<std::string>> names;  // by kind
    for (const auto& [prefix, kind] : std::initializer_list<std::pair<const char*, const char*>>{
             {keys::kPlans, "plan"},
             {keys::kPlanContents, "plan"},
             {keys::kPlanExclusions, "plan"},
             {keys::kRounds, "round"},
             {keys::kBookEntries, "round"},
             {keys::kReceipts, "receipts"}}) {
      RETURN_IF_ERROR(ForEachRow(contents, prefix, stop_,
                                 [&, key = prefix, &found = names[kind]](const Row& row) {
                                   if (IsInRecord(key, row.value))
                                     found.insert(row.suffix.substr(0, row.suffix.find('/')));
                                   return absl::OkStatus();
                                 }));
    }
    RETURN_IF_ERROR(ForEachRow(contents, keys::kPayouts, stop_, [&](const Row& row) {
      if (IsInRecord(keys::kPayouts, row.value))
        names["payouts"].insert(As<v1::Payout>(row.value).round());
      return absl::OkStatus();
    }));
    for (const char* kind : {"plan", "round", "payouts"}) {
      for (const std::string& name : names[kind]) items.push_back(ItemOf(kind, name));
    }
    if (!names["receipts"].empty()) items.push_back(ReceiptsItem(names["receipts"].size()));
    return items;
  }

 private:
  // A receipt does not say what its response is, and another kind may not parse.
  template <typename Message>
  static Message As(std::string_view bytes) {
    const google::protobuf::LogSilencer quiet;
    Message message;
    return message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())) ? message
                                                                                : Message();
  }

  bool IsAmong(const google::protobuf::RepeatedPtrField<std::string>& ids) const {
    return std::ranges::count(ids, id_) > 0;
  }

  template <typename Messages>
  bool IsNodeOf(const Messages& messages) const {
    return std::ranges::any_of(messages, [&](auto& each) { return each.node() == id_; });
  }

  bool IsSeed(const v1::Round& round) const {
    return std::ranges::any_of(round.assignments(),
                               [&](auto& part) { return IsAmong(part.seeds()); }) ||
           std::ranges::any_of(round.barred_users(),
                               [&](auto& list) { return IsAmong(list.nodes()); });
  }

  // A graph's ids follow a section of offsets. An audience has none, and ends each with a NUL.
  absl::StatusOr<bool> IsInBlob(const Contents& contents, BlobId blob, size_t offset_bytes,
                                size_t id_bytes) {
    if (const auto known = blobs_.find(blob); known != blobs_.end()) return known->second;
    Reservation memory(memory_);
    RETURN_IF_ERROR(memory.Grow(offset_bytes + id_bytes, "looking for the user"));
    std::vector<uint64_t> offsets(offset_bytes / sizeof(uint64_t));
    std::string ids(id_bytes + 1, '\0');
    RETURN_IF_ERROR(contents.ReadBlob(blob, 0, std::as_writable_bytes(std::span(offsets))));
    RETURN_IF_ERROR(contents.ReadBlob(blob, offsets.empty() ? 0 : 1,
                                      std::as_writable_bytes(std::span(ids).subspan(1))));
    bool found = offsets.empty() && ids.find('\0' + id_ + '\0') != std::string::npos;
    for (size_t i = 1; i < offsets.size() && !found; ++i)
      found = std::string_view(ids).substr(1 + offsets[i - 1], offsets[i] - offsets[i - 1]) == id_;
    return blobs_[blob] = found;
  }

  const std::string id_;
  const std::string quoted_;
  MemoryBudget& memory_;
  const StopCheck stop_;
  std::map<BlobId, bool> blobs_;  // backups share most
};

}  // namespace

absl::StatusOr<v1::FindUserResponse> UserSearch::Find(const Call& call,
                                                      const v1::FindUserRequest& request) {
  RETURN_IF_ERROR(IdList::Validate(request.user_id()));
  Seeker seeker(request.user_id(), context_.memory, call.stop);
  v1::FindUserResponse response;
  RETURN_IF_ERROR(context_.store.Inspect([&](const Contents& contents) {
    ASSIGN_OR_RETURN(const std::vector<v1::Item> items, seeker.Places(contents));
    response.mutable_items()->Add(items.begin(), items.end());
    return absl::OkStatus();
  }));
  if (backups_.directory() == nullptr) return response;
  std::set<std::string> journals;
  RETURN_IF_ERROR(backups_.directory()->Inspect(
      [&](uint32_t id, const Contents& backup) {
        ASSIGN_OR_RETURN(const std::vector<v1::Item> items, seeker.Places(backup));
        if (!items.empty()) *response.add_items() = ItemOf("backup", std::to_string(id));
        return absl::OkStatus();
      },
      [&](const std::string& journal, std::string_view key, std::string_view value) {
        if (seeker.IsInRecord(key, value)) journals.insert(journal);
      }));
  for (const std::string& journal : journals) *response.add_items() = ItemOf("journal", journal);
  return response;
}

}  // namespace trueseed
