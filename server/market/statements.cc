#include "server/market/statements.h"

#include <array>

#include "server/market/advertiser_view.h"
#include "server/market/plumbing/dated_rows.h"
#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"
#include "server/market/round_figures.h"
#include "server/wire/payout_totals.h"

namespace trueseed {
namespace {

std::string LineKey(const v1::Round& round, const v1::Assignment& part) {
  return fmt::format("{}{} {}", keys::Statement(part.advertiser()), TimeKey(round.end_time()),
                     round.name());
}

template <typename Message>
absl::Status AddParsed(const Row& row, google::protobuf::RepeatedPtrField<Message>& messages) {
  ASSIGN_OR_RETURN(*messages.Add(), Store::Parse<Message>(row.value));
  return absl::OkStatus();
}

}  // namespace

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
    if (!round.currency().empty()) line.set_currency(round.currency());
    batch.Put(LineKey(round, exact), line);
  }
}

// A round's lines are written together, so the first stands for all.
absl::Status PutMissingStatementLines(const Store& store, const v1::Round& round, Batch& batch) {
  if (round.assignments().empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const auto first,
                   store.Find<v1::StatementLine>(LineKey(round, round.assignments(0))));
  if (!first) PutStatementLines(round, batch);
  return absl::OkStatus();
}

absl::Status Statements::CatchUp(const StopCheck& stop) {
  ASSIGN_OR_RETURN(const auto whole,
                   context_.store.Find<google::protobuf::Empty>(keys::kStatementsWhole));
  if (whole) return absl::OkStatus();
  Batch batch;
  RETURN_IF_ERROR(ForEachRow(context_.store, keys::kRounds, stop, [&](const Row& row) {
    ASSIGN_OR_RETURN(const auto record, Store::Parse<storage::v1::RoundRecord>(row.value));
    return PutMissingStatementLines(context_.store, record.round(), batch);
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
  ASSIGN_OR_RETURN(Period period, Period::Of(request));
  if (!call.caller.is_operator()) {  // a deleted advertiser may have had its name
    ASSIGN_OR_RETURN(const auto record, accounts_.Stored(advertiser));
    period.start = std::max(period.start, TimeKey(record.advertiser().create_time()));
  }
  RETURN_IF_ERROR(CatchUp(call.stop));
  v1::Statement statement;
  const auto add_line = [&](const Row& row) { return AddParsed(row, *statement.mutable_lines()); };
  const auto add_adjustment = [&](const Row& row) {
    return AddParsed(row, *statement.mutable_adjustments());
  };
  const bool all = advertiser.empty();
  const std::array lists = {
      DatedRows{all ? keys::kStatements : keys::Statement(advertiser), all, add_line},
      DatedRows{all ? keys::kAdjustments : keys::Adjustments(advertiser), all, add_adjustment}};
  ASSIGN_OR_RETURN(*statement.mutable_next_page_token(),
                   ReadDatedPage(context_.store, lists, period, request.page_size(),
                                 request.page_token(), call.stop));
  if (all || !statement.lines().empty()) return statement;
  ASSIGN_OR_RETURN(const std::vector<Row> any, context_.store.Scan(lists[0].prefix, "", 1));
  if (any.empty()) RETURN_IF_ERROR(accounts_.Stored(advertiser).status());
  return statement;
}

absl::StatusOr<v1::ListPayoutsResponse> Statements::ListPayouts(
    const Call& call, const v1::ListPayoutsRequest& request) const {
  ASSIGN_OR_RETURN(const Period period, Period::Of(request));
  v1::ListPayoutsResponse response;
  const auto add = [&](const Row& row) { return AddParsed(row, *response.mutable_lines()); };
  const std::array lists = {DatedRows{keys::kPayouts, false, add}};
  ASSIGN_OR_RETURN(*response.mutable_next_page_token(),
                   ReadDatedPage(context_.store, lists, period, request.page_size(),
                                 request.page_token(), call.stop));
  RETURN_IF_ERROR(SetPayoutTotals(response));
  return response;
}

}  // namespace trueseed
