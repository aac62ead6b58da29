#include "client/cli/files/local_import.h"

#include "server/base/names.h"
#include "server/wire/graph_messages.h"

namespace trueseed {

absl::StatusOr<v1::Graph> ImportLocally(const v1::ImportGraphRequest::Header& header,
                                        const Client::GraphSource& source) {
  RETURN_IF_ERROR(CheckName("graph", header.name()));
  ASSIGN_OR_RETURN(const Probabilities probabilities, FromMessage(header.probability()));
  MemoryBudget memory;
  GraphBuilder builder(probabilities, memory);
  bool undirected = true;
  GraphWriter writer([&](v1::GraphChunk& chunk) {
    undirected = undirected && (chunk.undirected() || chunk.sources().empty());
    return AddChunk(chunk, builder);
  });
  RETURN_IF_ERROR(source(writer));
  RETURN_IF_ERROR(writer.Flush());
  ASSIGN_OR_RETURN(const BuiltGraph built, std::move(builder).Build());
  v1::Graph graph = Describe(built);
  graph.set_name(header.name());
  graph.set_undirected(undirected);
  return graph;
}

}  // namespace trueseed
