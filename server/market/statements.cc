#include "server/market/statements.h"

#include "server/market/advertiser_view.h"
#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"
#include "server/market/round_figures.h"

namespace trueseed {

void PutStatementLines(const v1::Round& round, Batch& batch) {
  for (const v1::Assignment& exact : round.assignments()) {
    const v1::Assignment shown = AdvertiserView(exact);
    v1::StatementLine line;
    line.set_round(round.name());
    line.set_advertiser(shown.advertiser());
    *line.mutable_close_time() = round.end_time();
    line.set_seed_count(shown.seeds_size());
    line.set_price_micros(round.price_micros());
    line.set_spent_micros(shown.spent_micros());
    line.set_reach(shown.reach());
    line.set_reach_margin(shown.reach_margin());
    line.set_reach_pending(round.pending_figures().reach());
    batch.Put(fmt::format("{}{:012}.{:09} {}", keys::Statement(line.advertiser()),
                          round.end_time().seconds(), round.end_time().nanos(), round.name()),
              line);
  }
}

absl::Status Statements::CatchUp(const StopCheck& stop) {
  ASSIGN_OR_RETURN(const auto whole,
                   context_.store.Find<google::protobuf::Empty>(keys::kStatementsWhole));
  if (whole) return absl::OkStatus();
  Batch batch;
  RETURN_IF_ERROR(ForEachRow(context_.store, keys::kRounds, stop, [&](const Row& row) {
    ASSIGN_OR_RETURN(const auto record, Store::Parse<storage::v1::RoundRecord>(row.value));
    // Such a round has its lines, and this copy of them could overwrite the finished ones.
    if (!record.round().has_pending_figures()) PutStatementLines(record.round(), batch);
    return absl::OkStatus();
  }));
  batch.Mark(keys::kStatementsWhole);
  return context_.store.Write(batch);
}

absl::StatusOr<v1::Statement> Statements::Get(const Call& call,
                                              const v1::GetStatementRequest& request) {
  ASSIGN_OR_RETURN(v1::Statement statement, Page(call, request));
  std::vector<std::string> pending;
  for (const v1::StatementLine& line : statement.lines()) {
    if (line.reach_pending()) pending.push_back(line.round());
  }
  if (pending.empty()) return statement;
  AwaitFigures(context_.store, pending, call.stop);
  return Page(call, request);
}

absl::StatusOr<v1::Statement> Statements::Page(const Call& call,
                                               const v1::GetStatementRequest& request) {
  ASSIGN_OR_RETURN(const std::string advertiser, Subject(call.caller, request.advertiser()));
  if (!advertiser.empty()) RETURN_IF_ERROR(CheckName("advertiser", advertiser));
  const auto moment = [](const google::protobuf::Timestamp& time) {
    return std::pair(time.seconds(), time.nanos());
  };
  auto start = moment(request.start_time());
  if (request.has_end_time() && moment(request.end_time()) < start)
    return InvalidArgument("the period ends before it starts");
  if (!call.caller.is_operator()) {  // a deleted advertiser may have had its name
    ASSIGN_OR_RETURN(const auto record, accounts_.Stored(advertiser));
    start = std::max(start, moment(record.advertiser().create_time()));
  }
  RETURN_IF_ERROR(CatchUp(call.stop));
  v1::Statement statement;
  bool any = false;
  const std::string prefix = advertiser.empty() ? keys::kStatements : keys::Statement(advertiser);
  RETURN_IF_ERROR(FillPage(
      context_.store, prefix, request, statement, [&](const Row& row) -> absl::StatusOr<bool> {
        ASSIGN_OR_RETURN(v1::StatementLine line, Store::Parse<v1::StatementLine>(row.value));
        any = true;
        const auto closed = moment(line.close_time());
        if (closed < start || (request.has_end_time() && closed >= moment(request.end_time())))
          return false;
        *statement.add_lines() = std::move(line);
        return true;
      }));
  if (!any && !advertiser.empty() && request.page_token().empty())
    RETURN_IF_ERROR(accounts_.Stored(advertiser).status());
  return statement;
}

}  // namespace trueseed
