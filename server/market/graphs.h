#pragma once

#include <google/protobuf/empty.pb.h>

#include <memory>

#include "server/graph/graph_builder.h"
#include "server/market/plumbing/cache.h"
#include "server/market/plumbing/context.h"
#include "server/sampling/spread_tables.h"
#include "server/wire/audience_messages.h"
#include "trueseed/storage/v1/records.pb.h"

namespace trueseed {

// The use cases of graphs. A version is a blob, and then a record that commits it.
class Graphs {
 public:
  explicit Graphs(const Context& context) : context_(context) {}

  // Deletes blobs that a crash left without the record of a graph or an audience. Call it before
  // anything else.
  absl::Status SweepOrphans();

  absl::StatusOr<v1::Graph> Get(const Call& call, const v1::GetGraphRequest& request) const;
  absl::StatusOr<v1::ListGraphsResponse> List(const Call& call,
                                              const v1::ListGraphsRequest& request) const;
  absl::StatusOr<google::protobuf::Empty> Delete(const Call& call,
                                                 const v1::DeleteGraphRequest& request);

  // Version 0 is the latest.
  absl::StatusOr<storage::v1::GraphRecord> Find(const std::string& name, uint32_t version) const;
  absl::StatusOr<std::shared_ptr<const Graph>> Load(const storage::v1::GraphRecord& record);
  const Cache<Graph>& cache() const { return cache_; }

  // The version's tables for a model that fits it, which keep the graph in memory. They are made on
  // the threads of the caller's arena, unless they were kept from an earlier call.
  absl::StatusOr<std::shared_ptr<const SpreadTables>> LoadTables(
      const storage::v1::GraphRecord& record, const Model& model, const StopCheck& stop);

  // The same for a view of the version. They keep `restricted` in memory.
  absl::StatusOr<std::shared_ptr<const SpreadTables>> LoadTables(
      const storage::v1::GraphRecord& record,
      const std::shared_ptr<const RestrictedGraph>& restricted, const Model& model,
      const StopCheck& stop);

  // Frees idle tables or else an idle graph, and says whether there was one.
  bool EvictOne() { return tables_.EvictOne() || cache_.EvictOne(); }

  // Decides, under the catalog's lock, whether to store `graph`. It may replace it by one that
  // exists.
  using Admission = absl::FunctionRef<absl::StatusOr<bool>(v1::Graph& graph)>;

  // Stores `graph` as the next version of its name.
  absl::StatusOr<v1::Graph> Commit(const Call& call, const std::string& request_id,
                                   const std::string& fingerprint, v1::Graph described, Graph graph,
                                   Admission admit);

  // The same for a graph made from `base`. ABORTED if `base_version`, which may be 0, no longer
  // means that. If it has `changes` and equals the latest version, none is made.
  absl::StatusOr<v1::Graph> CommitAfter(const Call& call, const std::string& request_id,
                                        const std::string& fingerprint, v1::Graph described,
                                        Graph graph, const storage::v1::GraphRecord& base,
                                        uint32_t base_version);

  // Replaces the range in the provenance of a version that is still `record`'s.
  absl::Status KeepRange(const Call& call, const storage::v1::GraphRecord& record,
                         const v1::CampaignRange& range);

 private:
  absl::StatusOr<std::vector<storage::v1::GraphRecord>> Records(const std::string& prefix) const;
  void Discard(BlobId blob);

  const Context context_;
  Cache<Graph> cache_;
  Cache<SpreadTables> tables_;
};

}  // namespace trueseed
