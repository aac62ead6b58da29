#pragma once

#include "server/market/graphs.h"
#include "server/market/plans.h"
#include "server/market/round_views.h"
#include "trueseed/v1/table.pb.h"

namespace trueseed {

// The use cases that lend the rules of server/tables to clients in other languages.
class Tables {
 public:
  Tables(Graphs& graphs, Plans& plans, RoundViews& rounds)
      : graphs_(graphs), plans_(plans), rounds_(rounds) {}

  absl::StatusOr<v1::FindNodesResponse> FindNodes(const Call& call,
                                                  const v1::FindNodesRequest& request) const;
  absl::StatusOr<v1::ChooseColumnsResponse> Choose(const Call& call,
                                                   const v1::ChooseColumnsRequest& request) const;
  static absl::StatusOr<v1::ReadCellsResponse> Read(const Call& call,
                                                    const v1::ReadCellsRequest& request);

 private:
  absl::StatusOr<std::vector<std::string>> NodesAmong(const Call& call,
                                                      v1::GraphReference reference,
                                                      const std::vector<std::string>& ids) const;

  Graphs& graphs_;
  Plans& plans_;
  RoundViews& rounds_;
};

}  // namespace trueseed
