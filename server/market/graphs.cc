#include "server/market/graphs.h"

#include <algorithm>

#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"
#include "server/wire/graph_messages.h"

namespace trueseed {

using storage::v1::GraphRecord;

namespace {

struct GraphWithTables {
  std::shared_ptr<const Graph> graph;
  SpreadTables tables;
};

struct ViewWithTables {
  std::shared_ptr<const RestrictedGraph> view;
  std::shared_ptr<const SpreadTables> shared;
  SpreadTables tables;
};

std::string TablesPrefix(BlobId blob) { return fmt::format("{}/", blob); }

News NewsOfGraph(const char* kind, const v1::Graph& graph) {
  return {kind, fmt::format("{}/{}", ObjectName("graph", graph.name()), graph.version())};
}

}  // namespace

absl::StatusOr<std::vector<GraphRecord>> Graphs::Records(const std::string& prefix) const {
  return context_.store.ScanRecords<GraphRecord>(prefix);
}

void Graphs::Discard(BlobId blob) {
  tables_.ErasePrefix(TablesPrefix(blob));
  cache_.Erase(std::to_string(blob));
  const absl::Status deleted = context_.store.DeleteBlob(blob);
  if (!deleted.ok()) context_.hooks.task_failed("free_graph", deleted);
}

absl::Status Graphs::SweepOrphans() {
  ASSIGN_OR_RETURN(const std::vector<GraphRecord> records, Records(keys::kGraphs));
  ASSIGN_OR_RETURN(const auto audiences,
                   context_.store.ScanRecords<storage::v1::AudienceRecord>(keys::kAudiences));
  ASSIGN_OR_RETURN(std::vector<BlobId> blobs, context_.store.ListBlobs());
  for (const auto& record : records) std::erase(blobs, record.blob());
  for (const auto& record : audiences) std::erase(blobs, record.blob());
  for (const BlobId blob : blobs) Discard(blob);
  return absl::OkStatus();
}

absl::StatusOr<GraphRecord> Graphs::Find(const std::string& name, uint32_t version) const {
  RETURN_IF_ERROR(CheckName("graph", name));
  ASSIGN_OR_RETURN(std::vector<GraphRecord> records, Records(keys::GraphVersions(name)));
  if (records.empty()) return Missing("graph", name);
  for (GraphRecord& record : records) CompleteProvenance(*record.mutable_graph());
  if (version == 0) return std::move(records.back());
  for (GraphRecord& record : records) {
    if (record.graph().version() == version) return std::move(record);
  }
  return NotFound("graph {} has no version {}; its latest is {}", Quoted(name), version,
                  records.back().graph().version());
}

absl::StatusOr<std::shared_ptr<const Graph>> Graphs::Load(const GraphRecord& record) {
  auto loaded =
      cache_.Get(std::to_string(record.blob()), [&]() -> absl::StatusOr<Cache<Graph>::Handle> {
        ASSIGN_OR_RETURN(const Probabilities probabilities,
                         FromMessage(record.graph().probability()));
        Graph::SectionSizes sizes;
        if (record.section_bytes_size() != std::ssize(sizes))
          return DataLoss("its record is damaged");
        std::ranges::copy(record.section_bytes(), sizes.begin());
        const auto read = [&](size_t section, std::span<std::byte> bytes) {
          return context_.store.ReadBlob(record.blob(), section, bytes);
        };
        ASSIGN_OR_RETURN(Graph graph,
                         Graph::FromSections(probabilities, sizes, read, context_.memory));
        return std::make_shared<const Graph>(std::move(graph));
      });
  if (loaded.ok()) return loaded;
  // A version that was deleted a moment ago is not damaged.
  RETURN_IF_ERROR(Find(record.graph().name(), record.graph().version()).status());
  return At("graph " + Quoted(record.graph().name()), loaded.status());
}

absl::StatusOr<std::shared_ptr<const SpreadTables>> Graphs::LoadTables(const GraphRecord& record,
                                                                       const Model& model,
                                                                       const StopCheck& stop) {
  const std::string key =
      fmt::format("{}{}/{}", TablesPrefix(record.blob()), static_cast<int>(model.spread),
                  model.switching_exponent.value_or(-1));
  auto loaded = tables_.Get(key, [&]() -> absl::StatusOr<Cache<SpreadTables>::Handle> {
    ASSIGN_OR_RETURN(const auto graph, Load(record));
    ASSIGN_OR_RETURN(SpreadTables tables,
                     SpreadTables::Create(*graph, model, context_.memory, stop));
    const auto both = std::make_shared<GraphWithTables>(GraphWithTables{graph, std::move(tables)});
    return Cache<SpreadTables>::Handle(both, &both->tables);
  });
  // The version may have been deleted meanwhile.
  const auto current = Find(record.graph().name(), record.graph().version());
  if (!current.ok() || current->blob() != record.blob()) tables_.Erase(key);
  return loaded;
}

absl::StatusOr<std::shared_ptr<const SpreadTables>> Graphs::LoadTables(
    const GraphRecord& record, const std::shared_ptr<const RestrictedGraph>& restricted,
    const Model& model, const StopCheck& stop) {
  ASSIGN_OR_RETURN(auto whole, LoadTables(record, model, stop));
  if (!restricted->view) return whole;
  ASSIGN_OR_RETURN(SpreadTables tables, whole->Over(restricted->graph(), context_.memory));
  const auto all =
      std::make_shared<ViewWithTables>(ViewWithTables{restricted, whole, std::move(tables)});
  return std::shared_ptr<const SpreadTables>(all, &all->tables);
}

absl::StatusOr<v1::Graph> Graphs::Commit(const Call& call, const std::string& request_id,
                                         const std::string& fingerprint, v1::Graph described,
                                         Graph graph, Admission admit) {
  GraphRecord record;
  const auto sections = graph.sections();
  for (const auto section : sections) record.add_section_bytes(section.size());
  ASSIGN_OR_RETURN(const BlobId blob, context_.store.WriteBlob(sections, call.stop));
  record.set_blob(blob);
  bool named = false;  // by a record, even one whose write failed and may yet show
  auto result = context_.ledger.Once<v1::Graph>(
      call.caller, request_id, fingerprint, kCatalog, [&](Change& change, v1::Graph& response) {
        RETURN_IF_ERROR(CheckStop(call.stop));
        response = std::move(described);
        ASSIGN_OR_RETURN(const bool admitted, admit(response));
        if (!admitted) return absl::OkStatus();
        // Numbers are never used twice, even after the latest version is deleted.
        const std::string last_key = keys::LastGraphVersion(response.name());
        ASSIGN_OR_RETURN(const auto last, context_.store.Find<v1::Graph>(last_key));
        response.set_version(last ? last->version() + 1 : 1);
        *response.mutable_create_time() = Now();
        *record.mutable_graph() = response;
        change.batch.Put(keys::Graph(response.name(), response.version()), record);
        change.batch.Put(last_key, response);
        change.Tell(NewsOfGraph("graph.stored", response));
        change.committed = [&] {
          cache_
              .Get(std::to_string(blob),
                   [&] { return std::make_shared<const Graph>(std::move(graph)); })
              .IgnoreError();
        };
        named = true;
        return absl::OkStatus();
      });
  if (!named) Discard(blob);
  return result;
}

absl::StatusOr<v1::Graph> Graphs::CommitAfter(const Call& call, const std::string& request_id,
                                              const std::string& fingerprint, v1::Graph described,
                                              Graph graph, const GraphRecord& base,
                                              uint32_t base_version) {
  const std::string& name = base.graph().name();
  ASSIGN_OR_RETURN(const GraphRecord latest, Find(name, 0));
  if (described.has_changes() && latest.graph().digest() == described.digest()) {
    return context_.ledger.Once<v1::Graph>(call.caller, request_id, fingerprint, kCatalog,
                                           [&](Change&, v1::Graph& response) {
                                             response = Unchanged(latest.graph(), described);
                                             return absl::OkStatus();
                                           });
  }
  return Commit(call, request_id, fingerprint, std::move(described), std::move(graph),
                [&](v1::Graph& /*graph*/) -> absl::StatusOr<bool> {
                  ASSIGN_OR_RETURN(const auto now, Find(name, base_version));
                  if (now.blob() == base.blob()) return true;
                  return Aborted(
                      "graph {} changed during this update, which was not stored; run it again",
                      Quoted(name));
                });
}

absl::StatusOr<v1::Graph> Graphs::Get(const Call& /*call*/,
                                      const v1::GetGraphRequest& request) const {
  ASSIGN_OR_RETURN(const GraphRecord record, Find(request.name(), request.version()));
  return record.graph();
}

absl::StatusOr<v1::ListGraphsResponse> Graphs::List(const Call& /*call*/,
                                                    const v1::ListGraphsRequest& request) const {
  v1::ListGraphsResponse response;
  RETURN_IF_ERROR(FillPage(context_.store, keys::kGraphs, request, response,
                           [&](const Row& row) -> absl::StatusOr<bool> {
                             ASSIGN_OR_RETURN(const GraphRecord record,
                                              Store::Parse<GraphRecord>(row.value));
                             CompleteProvenance(*response.add_graphs() = record.graph());
                             return true;
                           }));
  return response;
}

absl::StatusOr<google::protobuf::Empty> Graphs::Delete(const Call& call,
                                                       const v1::DeleteGraphRequest& request) {
  const std::string& name = request.name();
  return context_.ledger.Once<google::protobuf::Empty>(
      call.caller, request, kCatalog, [&](Change& change, google::protobuf::Empty& /*response*/) {
        RETURN_IF_ERROR(Find(name, request.version()).status());
        ASSIGN_OR_RETURN(const std::vector<GraphRecord> records,
                         Records(keys::GraphVersions(name)));
        std::vector<BlobId> blobs;
        std::vector<std::string> users;
        for (const GraphRecord& record : records) {
          const uint32_t version = record.graph().version();
          if (request.version() != 0 && version != request.version()) continue;
          users.push_back(keys::GraphUsers(name, version));
          change.batch.Delete(keys::Graph(name, version));
          blobs.push_back(record.blob());
          change.Tell(NewsOfGraph("graph.deleted", record.graph()));
        }
        const std::string part =
            request.version() == 0 ? "" : fmt::format("version {} of ", request.version());
        RETURN_IF_ERROR(CheckUnused(context_.store, users, part + "graph " + Quoted(name), "plan"));
        if (blobs.size() == records.size()) change.batch.Delete(keys::LastGraphVersion(name));
        change.committed = [this, blobs] {
          for (const BlobId blob : blobs) Discard(blob);
        };
        return absl::OkStatus();
      });
}

absl::Status Graphs::KeepRange(const Call& call, const GraphRecord& record,
                               const v1::CampaignRange& range) {
  const v1::Graph& graph = record.graph();
  return context_.ledger.Apply(
      kCatalog,
      [&](Change& change) {
        ASSIGN_OR_RETURN(GraphRecord now, Find(graph.name(), graph.version()));
        if (now.blob() != record.blob()) return Missing("graph", graph.name());
        *now.mutable_graph()->mutable_provenance()->mutable_campaign_range() = range;
        change.batch.Put(keys::Graph(graph.name(), graph.version()), now);
        change.Tell(NewsOfGraph("graph.backtested", graph));
        return absl::OkStatus();
      },
      call.caller);
}

}  // namespace trueseed
