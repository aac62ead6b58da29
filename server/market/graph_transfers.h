#pragma once

#include "server/market/graphs.h"
#include "server/market/plumbing/streams.h"

namespace trueseed {

// The use cases that move a graph's content in or out.
class GraphTransfers {
 public:
  GraphTransfers(const Context& context, Graphs& graphs) : context_(context), graphs_(graphs) {}

  absl::StatusOr<v1::Graph> Import(const Call& call, Receiver<v1::ImportGraphRequest> receive);
  absl::StatusOr<v1::Graph> Update(const Call& call, Receiver<v1::UpdateGraphRequest> receive);
  absl::Status Export(const Call& call, const v1::ExportGraphRequest& request,
                      Sender<v1::ExportGraphResponse> send);

 private:
  absl::StatusOr<v1::Graph> Snapshot(const Call& call, const v1::ImportGraphRequest::Header& header,
                                     const storage::v1::GraphRecord& base, BuiltGraph built,
                                     bool undirected);

  const Context context_;
  Graphs& graphs_;
};

}  // namespace trueseed
