#pragma once

#include <absl/functional/function_ref.h>

#include "server/base/status.h"
#include "trueseed/v1/graph.pb.h"

namespace trueseed {

// Sends the next message of the server's stream. False if the caller is gone.
template <typename Response>
using Sender = absl::FunctionRef<bool(const Response&)>;

// Reads the next message of a client's stream. False at its end, whether clean or not.
template <typename Request>
using Receiver = absl::FunctionRef<bool(Request&)>;

template <typename Request>
absl::StatusOr<typename Request::Header> ReceiveHeader(Receiver<Request> receive) {
  Request request;
  if (receive(request) && request.has_header()) return request.header();
  return InvalidArgument("the first message of the stream must be its header");
}

inline absl::Status CutOff() {
  return WithReason("UPLOAD_CUT_OFF",
                    InvalidArgument("the upload was cut off before its end message, "
                                    "so nothing was stored; send it again"));
}

inline absl::Status CheckRowCount(uint64_t stated, uint64_t arrived) {
  if (stated == arrived) return absl::OkStatus();
  return InvalidArgument("the end message states {} rows, but {} arrived", stated, arrived);
}

// Counts the nodes and edges of a stream, to hold them against its end message.
struct UploadCount {
  void Add(const v1::GraphChunk& chunk) {
    nodes += chunk.node_ids_size();
    edges += chunk.sources_size();
    if (!chunk.undirected()) directed_edges += chunk.sources_size();
  }

  absl::Status Check(const v1::UploadEnd& end) const {
    if (end.node_count() == nodes && end.edge_count() == edges) return absl::OkStatus();
    return InvalidArgument(
        "the end message states {} nodes and {} edges, but {} and {} arrived, so nothing was "
        "stored",
        end.node_count(), end.edge_count(), nodes, edges);
  }

  uint64_t nodes = 0;
  uint64_t edges = 0;
  uint64_t directed_edges = 0;
};

// Gives each message after the header to `take`, and returns the end message. gRPC ends a cancelled
// stream just as it ends a whole one, which is why that message exists.
template <typename Request, typename Take>
absl::StatusOr<Request> ReceiveBody(Receiver<Request> receive, Take take) {
  for (Request request; receive(request);) {
    if (request.has_header() || request.part_case() == Request::PART_NOT_SET) {
      return InvalidArgument("a message after the first is a header, or is empty");
    }
    if (request.has_end()) {
      if (Request extra; receive(extra))
        return InvalidArgument("a message follows the end message");
      return request;
    }
    RETURN_IF_ERROR(take(request));
  }
  return CutOff();
}

}  // namespace trueseed
