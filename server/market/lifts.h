#pragma once

#include "server/market/plumbing/streams.h"
#include "server/market/round_views.h"
#include "server/wire/lift_messages.h"

namespace trueseed {

// The use cases of trials. A round keeps their figures, and never the log.
class Lifts {
 public:
  Lifts(const Context& context, Graphs& graphs, PlanGraphs& plan_graphs, Plans& plans,
        RoundViews& views)
      : context_(context),
        graphs_(graphs),
        plan_graphs_(plan_graphs),
        plans_(plans),
        views_(views) {}

  absl::Status Measure(const Call& call, Receiver<v1::MeasureLiftRequest> receive,
                       Sender<v1::MeasureLiftResponse> send);
  absl::StatusOr<v1::LiftReport> Get(const Call& call, const v1::GetLiftRequest& request);

 private:
  class Bench;
  using Header = v1::MeasureLiftRequest::Header;
  using Study = absl::FunctionRef<absl::Status(Bench&, const TrialDesign&, v1::Lift&)>;

  absl::StatusOr<v1::LiftReport> MeasureOutside(const Header& header, const AdoptionLog& log,
                                                const Supervision& supervision);
  absl::StatusOr<v1::LiftReport> MeasureRound(const Call& call, const Header& header,
                                              const v1::Round& round, const AdoptionLog& log,
                                              const Supervision& supervision);

  // A result for each advertiser with seeds, or `only` for one. It is the stored one unless
  // `is_new` says otherwise or there is none, and `study` then fills it in.
  absl::Status AddResults(const v1::Round& round, const std::string& only,
                          absl::FunctionRef<bool(const std::string& advertiser)> is_new,
                          Study study, v1::LiftReport& report);
  void Pool(v1::LiftReport& report) const;

  const Context context_;
  Graphs& graphs_;
  PlanGraphs& plan_graphs_;
  Plans& plans_;
  RoundViews& views_;
};

}  // namespace trueseed
