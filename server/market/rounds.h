#pragma once

#include "server/market/plumbing/retries.h"
#include "server/market/round_figures.h"
#include "server/market/round_preparation.h"
#include "server/market/round_views.h"
#include "server/sale/report_rules.h"

namespace trueseed {

// The use cases that change rounds. Reports share their round's lock and all else takes it alone,
// so a report that races with the close is either counted or refused.
class Rounds {
 public:
  Rounds(const Context& context, Accounts& accounts, Sales& sales, RoundPreparation& preparation,
         RoundViews& views, RoundFigures& figures)
      : context_(context),
        accounts_(accounts),
        sales_(sales),
        preparation_(preparation),
        views_(views),
        figures_(figures) {}

  absl::StatusOr<v1::Round> Open(const Call& call, const v1::OpenRoundRequest& request);
  absl::StatusOr<v1::Round> Amend(const Call& call, const v1::AmendRoundRequest& request);
  absl::StatusOr<v1::Report> Submit(const Call& call, const v1::SubmitReportRequest& request);
  absl::StatusOr<v1::Round> Close(const Call& call, const v1::CloseRoundRequest& request);
  absl::StatusOr<v1::Round> Resume(const Call& call, const v1::ResumeRoundRequest& request);
  absl::StatusOr<v1::Round> Cancel(const Call& call, const v1::CancelRoundRequest& request);
  // With `spare_unsettled`, it refuses a round that has marks and is not settled.
  absl::StatusOr<google::protobuf::Empty> Delete(const Call& call,
                                                 const v1::DeleteRoundRequest& request,
                                                 bool spare_unsettled = false);

  // Stops an open round that may have been drawn in a history that is lost.
  static void Hold(storage::v1::RoundRecord& record, Batch& batch);

  size_t CountHeld() const;

  // The chore that closes the rounds whose time has come. It never samples. One that fails is told
  // to `task_failed`, and does not hold up the others.
  absl::Status CloseOverdue(const StopCheck& stop);

 private:
  absl::StatusOr<v1::Round> TryToAmend(const Call& call, const v1::AmendRoundRequest& request);
  std::shared_ptr<const LoadedSale> LoadAhead(const Caller& caller, const std::string& name,
                                              bool only_with_costs = false);
  absl::StatusOr<ReportAdvice> Advise(const v1::Round& round, AdvertiserIndex advertiser,
                                      Micros amount);
  absl::StatusOr<bool> VoidReportsOfDisabled(v1::Round& round) const;
  absl::Status CloseIfOverdue(const std::string& name, const StopCheck& stop);
  absl::Status Draw(storage::v1::RoundRecord& record, Change& change, const StopCheck& stop);
  void End(v1::Round::State state, storage::v1::RoundRecord& record, Change& change);

  const Context context_;
  Accounts& accounts_;
  Sales& sales_;
  RoundPreparation& preparation_;
  RoundViews& views_;
  RoundFigures& figures_;
  Retries close_retries_;
};

}  // namespace trueseed
