#include "server/market/round_figures.h"

#include <chrono>
#include <thread>

#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"
#include "server/market/statements.h"
#include "server/sale/round_draw.h"
#include "server/wire/round_messages.h"

namespace trueseed {

using storage::v1::RoundRecord;

// Advertisers see what is pending, so that must not depend on whether anyone has reported.
void DeferFigures(const Sale& sale, v1::Round& round, Batch& batch) {
  const bool quotes = KeepsQuotes(sale, round.quotes());
  if (!sale.NeedsSample() && !quotes) return;
  round.mutable_pending_figures()->set_reach(sale.NeedsSample());
  round.mutable_pending_figures()->set_quotes(quotes);
  batch.Mark(keys::kPendingFigures + round.name());
}

absl::Status AddPendingFigures(const Sale& sale, RoundRecord& record, const StopCheck& stop) {
  v1::Round& round = *record.mutable_round();
  if (round.pending_figures().reach()) {
    v1::Round valued = round;
    RETURN_IF_ERROR(SetDraw(sale, record.secret(), valued, stop));
    CopyReach(valued, round);
  }
  if (round.pending_figures().quotes()) {
    ASSIGN_OR_RETURN(const ReachBounds quotes,
                     QuoteReports(sale, TermsOf(round), ReportsOf(round), stop));
    SetQuotes(quotes, round);
  }
  round.clear_pending_figures();
  return absl::OkStatus();
}

bool AreFiguresComing(const v1::Round& round) {
  return round.has_pending_figures() && round.pending_figures().failure().empty();
}

void AwaitFigures(const Store& store, std::span<const std::string> rounds, const StopCheck& stop) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(5);
  for (const std::string& name : rounds) {
    while (std::chrono::steady_clock::now() < deadline && CheckStop(stop).ok()) {
      const auto record = store.Find<RoundRecord>(keys::Round(name));
      if (!record.ok() || !AreFiguresComing(record->value_or(RoundRecord()).round())) break;
      std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
  }
}

absl::Status RoundFigures::Complete(const std::string& name, const StopCheck& stop) {
  const std::string key = keys::Round(name);
  const KeyedMutex::Lock working(working_, name);
  ASSIGN_OR_RETURN(auto record, context_.store.Find<RoundRecord>(key));
  if (!record || !record->round().has_pending_figures()) return absl::OkStatus();
  const auto loaded = sales_.ForRound(record->round(), stop);
  absl::Status added =
      loaded.ok() ? AddPendingFigures(loaded->sale, *record, stop) : loaded.status();
  if (!added.ok()) RETURN_IF_ERROR(CheckStop(stop));  // which is no failure of the round's
  RETURN_IF_ERROR(context_.ledger.Apply(key, [&](Change& change) {
    ASSIGN_OR_RETURN(auto stored, context_.store.Find<RoundRecord>(key));
    if (!stored || stored->secret() != record->secret())  // it was deleted meanwhile
      return absl::OkStatus();
    if (added.ok()) {
      change.batch.Put(key, *record);
      change.batch.Delete(keys::kPendingFigures + name);
      PutStatementLines(record->round(), change.batch);
      change.Tell(NewsOfRound("round.valued", record->round()));
    } else if (stored->round().pending_figures().failure() != MessageOf(added)) {
      stored->mutable_round()->mutable_pending_figures()->set_failure(MessageOf(added));
      change.batch.Put(key, *stored);
    }
    change.committed = context_.hooks.wake_round_waits;
    return absl::OkStatus();
  }));
  return added;
}

absl::Status RoundFigures::CompleteAll(const StopCheck& stop) {
  return ForEachRow(context_.store, keys::kPendingFigures, stop, [&](const Row& row) {
    const absl::Status status =
        retries_.Try(row.suffix, [&] { return Complete(row.suffix, stop); });
    RETURN_IF_ERROR(CheckStop(stop));
    if (!status.ok())
      context_.hooks.task_failed("round_figures", At("round " + Quoted(row.suffix), status));
    return absl::OkStatus();
  });
}

}  // namespace trueseed
