#include "server/market/learning.h"

#include <absl/cleanup/cleanup.h>
#include <malloc.h>
#include <tbb/task_arena.h>

#include "server/base/text.h"
#include "server/market/plumbing/supervision.h"
#include "server/wire/graph_messages.h"
#include "server/wire/learning_messages.h"

namespace trueseed {
namespace {

template <typename Request>
absl::StatusOr<Activity> ReceiveLog(Receiver<Request> receive, const Graph& graph,
                                    MemoryBudget& memory, tbb::task_arena& arena) {
  ActivityBuilder builder(memory);
  ASSIGN_OR_RETURN(const auto last, ReceiveBody(receive, [&](const Request& part) {
                     return AddChunk(part.chunk(), builder);
                   }));
  RETURN_IF_ERROR(CheckRowCount(last.end().row_count(), builder.rows()));
  return arena.execute([&] { return std::move(builder).Build(graph); });
}

}  // namespace

absl::Status Learning::Learn(const Call& call, Receiver<v1::LearnGraphRequest> receive,
                             Sender<v1::LearnGraphResponse> send) {
  const absl::Cleanup return_memory = [] { malloc_trim(0); };
  ASSIGN_OR_RETURN(const auto header, ReceiveHeader(receive));
  ASSIGN_OR_RETURN(const LearningOptions options, FromMessage(header));
  ASSIGN_OR_RETURN(const auto base, graphs_.Find(header.name(), header.base_version()));
  ASSIGN_OR_RETURN(const auto graph, graphs_.Load(base));
  tbb::task_arena arena(context_.threads);
  ASSIGN_OR_RETURN(Activity activity, ReceiveLog(receive, *graph, context_.memory, arena));
  const auto learn = [&] {
    return trueseed::Learn(*graph, activity, options, context_.memory, Supervise(call, send));
  };
  ASSIGN_OR_RETURN(Learned learned, arena.execute(learn));
  v1::Graph explained;
  Explain(learned, activity, options, explained);
  activity = Activity();

  BuiltGraph built = {std::move(learned.graph)};
  v1::Graph described = Describe(built);
  described.MergeFrom(explained);
  described.set_name(header.name());
  described.set_undirected(base.graph().undirected());
  if (!header.validate_only()) {
    const std::string fingerprint = Ledger::Fingerprint(header, described.digest());
    ASSIGN_OR_RETURN(described,
                     graphs_.CommitAfter(call, header.request_id(), fingerprint, described,
                                         std::move(built.graph), base, header.base_version()));
  }
  v1::LearnGraphResponse last;
  *last.mutable_graph() = std::move(described);
  return send(last) ? absl::OkStatus() : Cancelled("the caller is gone");
}

absl::Status Learning::Backtest(const Call& call, Receiver<v1::BacktestGraphRequest> receive,
                                Sender<v1::BacktestGraphResponse> send) {
  const absl::Cleanup return_memory = [] { malloc_trim(0); };
  ASSIGN_OR_RETURN(const auto header, ReceiveHeader(receive));
  ASSIGN_OR_RETURN(const auto record, graphs_.Find(header.name(), header.version()));
  ASSIGN_OR_RETURN(const auto graph, graphs_.Load(record));
  tbb::task_arena arena(context_.threads);
  ASSIGN_OR_RETURN(const Weighing weighing, FromMessage(header, record.graph().provenance()));
  ASSIGN_OR_RETURN(const Activity activity, ReceiveLog(receive, *graph, context_.memory, arena));
  const auto score = [&] {
    return trueseed::Backtest(*graph, activity, context_.memory, Supervise(call, send),
                              weighing.window_micros);
  };
  ASSIGN_OR_RETURN(const BacktestResult result, arena.execute(score));
  v1::BacktestGraphResponse last;
  v1::Backtest& backtest = *last.mutable_backtest() = ToMessage(result, activity);
  backtest.set_name(header.name());
  backtest.set_version(record.graph().version());
  *backtest.mutable_provenance() = record.graph().provenance();
  if (header.keep_range()) {
    if (!backtest.has_campaign_range()) {
      return InvalidArgument(
          "too few of the log's campaigns have a forecast of an adopter or more, "
          "so there is no range to keep; give a larger log");
    }
    RETURN_IF_ERROR(graphs_.KeepRange(call, record, backtest.campaign_range()));
  }
  return send(last) ? absl::OkStatus() : Cancelled("the caller is gone");
}

}  // namespace trueseed
