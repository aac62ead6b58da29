#include "server/market/restore.h"

#include "server/base/text.h"
#include "server/market/left_out_changes.h"
#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"
#include "server/market/rounds.h"

namespace trueseed {
namespace {

using storage::v1::GraphRecord;
using storage::v1::RoundRecord;

absl::Status FetchBlobs(Restoration& restoration, std::vector<std::string>& losses) {
  ASSIGN_OR_RETURN(const auto records, restoration.store().ScanRecords<GraphRecord>(keys::kGraphs));
  ASSIGN_OR_RETURN(const auto audiences,
                   restoration.store().ScanRecords<storage::v1::AudienceRecord>(keys::kAudiences));
  std::vector<std::pair<BlobId, std::string>> blobs;
  blobs.reserve(records.size() + audiences.size());
  for (const GraphRecord& record : records) {
    blobs.emplace_back(record.blob(),
                       fmt::format("version {} of graph {}", record.graph().version(),
                                   Quoted(record.graph().name())));
  }
  for (const auto& record : audiences)
    blobs.emplace_back(record.blob(), "audience " + Quoted(record.audience().name()));
  for (const auto& [blob, what] : blobs) {
    absl::Status fetched = restoration.FetchBlob(blob);
    if (fetched.ok()) continue;
    if (!absl::IsDataLoss(fetched)) return fetched;
    losses.push_back(fmt::format("{} cannot be read: {}", what, MessageOf(fetched)));
  }
  return absl::OkStatus();
}

absl::Status HoldOpenRounds(const Store& store, Change& change, std::vector<std::string>& held) {
  ASSIGN_OR_RETURN(const std::vector<Row> rows, store.Scan(keys::kOpenRounds));
  for (const Row& row : rows) {
    ASSIGN_OR_RETURN(RoundRecord record,
                     Require<RoundRecord>(store, "round", row.suffix, keys::Round(row.suffix)));
    Rounds::Hold(record, change.batch);
    change.Tell(NewsOfRound("round.held", record.round()));
    held.push_back(row.suffix);
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Restored> Restore(const RestoreRequest& request) {
  ASSIGN_OR_RETURN(const auto restoration, Restoration::Begin(request));
  Restored restored = {restoration->facts()};
  if (!restored.facts.damage.ok())
    restored.losses.push_back("the journal may end early: " + MessageOf(restored.facts.damage));
  RETURN_IF_ERROR(FetchBlobs(*restoration, restored.losses));
  Change change;
  change.Tell({"store.restored", "store"});
  ASSIGN_OR_RETURN(LeftOutChanges left_out, LeftOutChanges::Since(restoration->store()));
  RETURN_IF_ERROR(restoration->VisitLeftOut(left_out));
  left_out.KeepRevocations(change.batch);
  restored.drawn_rounds = left_out.DrawnRounds();
  RETURN_IF_ERROR(HoldOpenRounds(restoration->store(), change, restored.held_rounds));
  EventLog events(restoration->store());
  RETURN_IF_ERROR(events.LeapAhead());
  RETURN_IF_ERROR(events.Write(change.batch, Caller(), change.news));
  RETURN_IF_ERROR(restoration->Commit());
  return restored;
}

}  // namespace trueseed
