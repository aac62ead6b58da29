#include "server/market/graph_transfers.h"

#include <absl/cleanup/cleanup.h>
#include <malloc.h>
#include <oneapi/tbb/task_arena.h>

#include "server/base/crypto.h"
#include "server/market/plumbing/resources.h"
#include "server/wire/edit_messages.h"
#include "server/wire/graph_messages.h"

namespace trueseed {
namespace {

// Replaces the graph by one with each probability multiplied, and returns their mean.
absl::StatusOr<double> Scale(double scale, Graph& graph, MemoryBudget& memory) {
  double sum = 0;
  const auto fill = [&](std::span<float> values) {
    std::vector<double> row;
    for (NodeId node = 0; node < graph.node_count(); ++node) {
      graph.RowProbabilities(node, row);
      for (EdgeId edge = graph.first_edge(node); const double probability : row)
        sum += values[edge++] = static_cast<float>(std::min(1.0, scale * probability));
    }
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(Graph scaled, graph.WithProbabilities(fill, memory));
  graph = std::move(scaled);
  return sum / static_cast<double>(std::max<EdgeId>(1, graph.edge_count()));
}

}  // namespace

absl::StatusOr<v1::Graph> GraphTransfers::Import(const Call& call,
                                                 Receiver<v1::ImportGraphRequest> receive) {
  const absl::Cleanup return_memory = [] { malloc_trim(0); };
  ASSIGN_OR_RETURN(const auto header, ReceiveHeader(receive));
  RETURN_IF_ERROR(CheckName("graph", header.name()));
  const auto base = header.new_version() ? graphs_.Find(header.name(), 0) : absl::NotFoundError("");
  if (!absl::IsNotFound(base.status())) RETURN_IF_ERROR(base.status());
  const bool same_rule = base.ok() && !header.has_probability() && !HasPrior(base->graph());
  ASSIGN_OR_RETURN(const Probabilities probabilities,
                   FromMessage(same_rule ? base->graph().probability() : header.probability()));
  GraphBuilder builder(probabilities, context_.memory);
  UploadCount count;
  ASSIGN_OR_RETURN(const auto last, ReceiveBody(receive, [&](const v1::ImportGraphRequest& part) {
                     count.Add(part.chunk());
                     return AddChunk(part.chunk(), builder);
                   }));
  RETURN_IF_ERROR(count.Check(last.end()));
  const auto build = [&] { return std::move(builder).Build(call.stop); };
  ASSIGN_OR_RETURN(BuiltGraph built, tbb::task_arena(context_.threads).execute(build));
  if (base.ok()) return Snapshot(call, header, *base, std::move(built), count.directed_edges == 0);
  v1::Graph described = Describe(built);
  described.set_name(header.name());
  described.set_undirected(count.directed_edges == 0);
  if (header.validate_only()) return described;

  const std::string fingerprint = Ledger::Fingerprint(header, described.digest());
  return graphs_.Commit(call, header.request_id(), fingerprint, described, std::move(built.graph),
                        [&](v1::Graph& graph) -> absl::StatusOr<bool> {
                          const auto existing = graphs_.Find(graph.name(), 0);
                          if (absl::IsNotFound(existing.status())) return true;
                          RETURN_IF_ERROR(existing.status());
                          if (existing->graph().digest() != graph.digest()) {
                            return AlreadyExists(
                                "graph {} already exists with other content; give --new-version, "
                                "or choose another name",
                                Quoted(graph.name()));
                          }
                          graph = existing->graph();
                          return false;
                        });
}

absl::StatusOr<v1::Graph> GraphTransfers::Snapshot(const Call& call,
                                                   const v1::ImportGraphRequest::Header& header,
                                                   const storage::v1::GraphRecord& base,
                                                   BuiltGraph built, bool undirected) {
  ASSIGN_OR_RETURN(const auto before, graphs_.Load(base));
  const bool carried = !header.has_probability() && HasPrior(base.graph());
  if (carried) {
    const auto prior = static_cast<float>(base.graph().provenance().prior());
    ASSIGN_OR_RETURN(built.graph,
                     CarryProbabilities(*before, built.graph, prior, context_.memory, call.stop));
  }
  v1::Graph described = Describe(built);
  described.set_name(header.name());
  described.set_undirected(undirected);
  if (carried) *described.mutable_provenance() = base.graph().provenance();
  if (described.digest() != base.graph().digest()) {
    ASSIGN_OR_RETURN(const GraphDifference difference,
                     Compare(*before, built.graph, context_.memory, call.stop));
    *described.mutable_changes() = ToMessage(difference);
  }
  described.mutable_changes()->set_base_version(base.graph().version());
  described.mutable_changes()->set_unchanged(described.digest() == base.graph().digest());
  if (header.validate_only()) return described;
  return graphs_.CommitAfter(call, header.request_id(),
                             Ledger::Fingerprint(header, described.digest()), described,
                             std::move(built.graph), base, 0);
}

absl::StatusOr<v1::Graph> GraphTransfers::Update(const Call& call,
                                                 Receiver<v1::UpdateGraphRequest> receive) {
  const absl::Cleanup return_memory = [] { malloc_trim(0); };
  v1::UpdateGraphRequest first;
  ASSIGN_OR_RETURN(*first.mutable_header(), ReceiveHeader(receive));
  const auto& header = first.header();
  constexpr double kLargestScale = 1000;
  if (const bool in_range = header.scale() > 0 && header.scale() <= kLargestScale;
      header.has_scale() && !in_range)
    return InvalidArgument("scale is {}; give a number above 0, up to {}", header.scale(),
                           kLargestScale);
  ASSIGN_OR_RETURN(const auto base, graphs_.Find(header.name(), header.base_version()));
  ASSIGN_OR_RETURN(const Probabilities probabilities, FromMessage(base.graph().probability()));
  v1::Provenance provenance = base.graph().provenance();
  EditCollector collector(
      probabilities, context_.memory,
      HasPrior(base.graph()) ? std::optional<float>(provenance.prior()) : std::nullopt);
  RETURN_IF_ERROR(collector.Add(first));
  UploadCount count;
  Sha256 content;
  ASSIGN_OR_RETURN(const auto last, ReceiveBody(receive, [&](const v1::UpdateGraphRequest& part) {
                     count.Add(part.has_add() ? part.add() : part.remove_edges());
                     content.Field(part.SerializeAsString());
                     return collector.Add(part);
                   }));
  RETURN_IF_ERROR(count.Check(last.end()));
  const std::string fingerprint = Ledger::Fingerprint(header, content.Finish());

  ASSIGN_OR_RETURN(const auto graph, graphs_.Load(base));
  const auto edit = [&] { return Edit(*graph, collector.edits(), context_.memory, call.stop); };
  auto edited = tbb::task_arena(context_.threads).execute(edit);
  if (!edited.ok()) {  // a repeat finds its removals done already, and gets the first result
    return context_.ledger.Once<v1::Graph>(call.caller, header.request_id(), fingerprint, kCatalog,
                                           [&](Change&, v1::Graph&) { return edited.status(); });
  }
  if (header.has_scale() && header.scale() != 1) {
    ASSIGN_OR_RETURN(const double mean,
                     Scale(header.scale(), edited->built.graph, context_.memory));
    provenance.set_prior(HasPrior(base.graph()) ? std::min(1.0, header.scale() * provenance.prior())
                                                : mean);
    provenance.set_scale(header.scale() * (provenance.has_scale() ? provenance.scale() : 1));
    provenance.clear_campaign_range();
  }
  v1::Graph described = Describe(edited->built);
  described.set_name(header.name());
  described.set_undirected(base.graph().undirected() && count.directed_edges == 0);
  *described.mutable_provenance() = provenance;
  described.mutable_summary()->set_edges_removed(edited->edges_removed);
  described.mutable_summary()->set_nodes_removed(edited->nodes_removed);
  described.mutable_summary()->set_missing(edited->missing);
  described.mutable_changes()->set_base_version(base.graph().version());
  if (header.validate_only())
    described.mutable_changes()->set_unchanged(described.digest() == base.graph().digest());
  if (header.validate_only()) return described;
  return graphs_.CommitAfter(call, header.request_id(), fingerprint, described,
                             std::move(edited->built.graph), base, header.base_version());
}

absl::Status GraphTransfers::Export(const Call& call, const v1::ExportGraphRequest& request,
                                    Sender<v1::ExportGraphResponse> send) {
  ASSIGN_OR_RETURN(const auto record, graphs_.Find(request.name(), request.version()));
  ASSIGN_OR_RETURN(const auto graph, graphs_.Load(record));
  v1::ExportGraphResponse part;
  const auto deliver = [&] {
    return CheckStop(call.stop).ok() && send(part) ? absl::OkStatus()
                                                   : Cancelled("the caller is gone");
  };
  *part.mutable_graph() = record.graph();
  RETURN_IF_ERROR(deliver());
  return ForEachChunk(*graph, [&](v1::GraphChunk& chunk) {
    part.mutable_chunk()->Swap(&chunk);
    return deliver();
  });
}

}  // namespace trueseed
