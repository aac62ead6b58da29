#pragma once

#include "server/market/graphs.h"
#include "server/market/plumbing/streams.h"
#include "trueseed/v1/learning.pb.h"

namespace trueseed {

// The use cases that take a log of adoptions. The log lives only as long as the call.
class Learning {
 public:
  Learning(const Context& context, Graphs& graphs) : context_(context), graphs_(graphs) {}

  absl::Status Learn(const Call& call, Receiver<v1::LearnGraphRequest> receive,
                     Sender<v1::LearnGraphResponse> send);
  absl::Status Backtest(const Call& call, Receiver<v1::BacktestGraphRequest> receive,
                        Sender<v1::BacktestGraphResponse> send);

 private:
  const Context context_;
  Graphs& graphs_;
};

}  // namespace trueseed
