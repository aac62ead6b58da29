#include "server/market/lifts.h"

#include <google/protobuf/util/time_util.h>
#include <tbb/task_arena.h>

#include <memory>
#include <set>

#include "server/market/advertiser_view.h"
#include "server/market/book_records.h"
#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"
#include "server/market/plumbing/supervision.h"
#include "server/market/round_trials.h"
#include "server/wire/plan_options.h"

namespace trueseed {
namespace {

double ScaleOf(const v1::Graph& graph) {
  return graph.provenance().has_scale() ? graph.provenance().scale() : 1;
}

}  // namespace

// One plan, made ready for trials.
class Lifts::Bench {
 public:
  static absl::StatusOr<std::unique_ptr<Bench>> Of(Lifts& lifts, const std::string& name) {
    auto bench = std::make_unique<Bench>(lifts.context_);
    ASSIGN_OR_RETURN(bench->plan_, lifts.plans_.Load(name));
    ASSIGN_OR_RETURN(const PlanSpec spec, FromMessage(bench->plan_->record.spec()));
    bench->model_ = spec.model;
    ASSIGN_OR_RETURN(bench->on_, lifts.plan_graphs_.ForStoredPlan(bench->plan_->record));
    return bench;
  }

  explicit Bench(const Context& context) : context_(context), memory_(context.memory) {}

  const LoadedPlan& plan() const { return *plan_; }
  const Graph& graph() const { return on_.graph(); }

  absl::Status Measure(const TrialDesign& design, const std::vector<std::string>& adopters,
                       const Supervision& supervision, v1::LiftReport::Rows& rows,
                       v1::Lift& result) {
    std::vector<float> adopted(graph().node_count());
    size_t known = 0;
    for (const std::optional<NodeId> user : graph().Find(adopters)) {
      if (user) adopted[*user] = 1;
      known += static_cast<size_t>(user.has_value());
    }
    rows.set_unknown_users(rows.unknown_users() + adopters.size() - known);
    if (known == 0 && !adopters.empty()) {
      result.add_warnings(
          "the graph has none of the adopters; check their ids, or give "
          "--user-column");
    }
    result.set_graph(on_.record.graph().name());
    result.set_graph_scale(ScaleOf(on_.record.graph()));
    *result.mutable_measure_time() = Now();
    return WithModel(design, supervision, [&](TrialModel& model) {
      ASSIGN_OR_RETURN(const Lift lift, MeasureLift(model, adopted, supervision));
      SetFigures(lift, result);
      return absl::OkStatus();
    });
  }

  absl::Status Foresee(const TrialDesign& design, double base_rate, const StopCheck& stop,
                       v1::Lift& result) {
    return WithModel(design, {stop}, [&](TrialModel& model) {
      ASSIGN_OR_RETURN(const TrialPower power, PowerOf(model, base_rate, stop));
      result.set_forecast(power.forecast);
      result.set_base_rate(base_rate);
      if (power.detectable_lift) result.set_detectable_lift(*power.detectable_lift);
      return absl::OkStatus();
    });
  }

 private:
  absl::Status WithModel(const TrialDesign& design, const Supervision& supervision,
                         absl::FunctionRef<absl::Status(TrialModel&)> use) {
    if (!edges_) {
      RETURN_IF_ERROR(memory_.Grow(OutEdges::BytesFor(graph()), "measuring the lift"));
      edges_ = std::make_unique<OutEdges>(graph(), [&](NodeId user, std::vector<double>& row) {
        graph().RowProbabilities(user, row);
      });
    }
    return tbb::task_arena(context_.threads).execute([&] {
      TrialModel model(graph(), *edges_, model_, design, context_.memory);
      RETURN_IF_ERROR(model.Prepare(supervision));
      return use(model);
    });
  }

  const Context context_;
  Reservation memory_;
  std::shared_ptr<const LoadedPlan> plan_;
  Model model_;
  PlanGraph on_;
  std::unique_ptr<OutEdges> edges_;
};

absl::Status Lifts::AddResults(const v1::Round& round, const std::string& only,
                               absl::FunctionRef<bool(const std::string&)> is_new, Study study,
                               v1::LiftReport& report) {
  ASSIGN_OR_RETURN(const BookTally tally, FindTally(context_.store, round.name()));
  ASSIGN_OR_RETURN(const Books books, LoadBooks(context_.store, round, tally));
  if (!only.empty()) RETURN_IF_ERROR(books.FindAdvertiser(only).status());
  std::unique_ptr<Bench> bench;
  for (int i = 0; i < round.assignments_size(); ++i) {
    const std::string& advertiser = round.assignments(i).advertiser();
    if (round.assignments(i).seeds().empty() || (!only.empty() && advertiser != only)) continue;
    ASSIGN_OR_RETURN(const auto stored,
                     context_.store.Find<v1::Lift>(keys::Lifts(round.name()) + advertiser));
    v1::Lift& result = *report.add_results();
    if (stored && !is_new(advertiser)) {
      result = *stored;
      continue;
    }
    const std::string& own_plan = round.invitations(i).plan();
    const std::string& plan = own_plan.empty() ? round.plan() : own_plan;
    if (!bench || bench->plan().record.name() != plan) {
      bench.reset();
      ASSIGN_OR_RETURN(bench, Bench::Of(*this, plan));
    }
    const RoundTrial trial =
        TrialOf(round, books, static_cast<AdvertiserIndex>(i), bench->plan().ready, bench->graph());
    result.set_round(round.name());
    result.set_advertiser(advertiser);
    result.set_p_value(1);
    result.set_spent_micros(trial.spent.value());
    result.set_currency(round.currency());
    SetDesign(trial.design, result);
    RETURN_IF_ERROR(study(*bench, trial.design, result));
  }
  return absl::OkStatus();
}

void Lifts::Pool(v1::LiftReport& report) const {
  std::set<std::string> graphs;
  for (const v1::Lift& result : report.results()) {
    if (result.has_measure_time()) graphs.insert(result.graph());
  }
  if (graphs.size() > 1)
    report.add_warnings("the trials are on several graphs, so they have no one scale");
  if (graphs.size() != 1) return;
  const auto latest = graphs_.Find(*graphs.begin(), 0);
  if (!latest.ok()) return;
  std::vector<std::vector<ScaleEvidence>> trials;
  for (const v1::Lift& result : report.results())
    trials.push_back(EvidenceOf(result, ScaleOf(latest->graph())));
  const std::optional<Interval> scale = PoolScales(trials);
  if (!scale) return;
  report.set_scale(scale->estimate);
  report.set_scale_low(scale->low);
  report.set_scale_high(scale->high);
}

absl::StatusOr<v1::LiftReport> Lifts::MeasureOutside(const Header& header, const AdoptionLog& log,
                                                     const Supervision& supervision) {
  ASSIGN_OR_RETURN(const auto bench, Bench::Of(*this, header.plan()));
  size_t unknown = 0;
  ASSIGN_OR_RETURN(const TrialDesign design, DesignOf(header, bench->graph(), unknown));
  v1::LiftReport report;
  v1::Lift& result = *report.add_results();
  result.set_spent_micros(header.spent_micros());
  SetDesign(design, result);
  const std::vector<std::string> adopters = log.Adopters("");
  report.mutable_rows()->set_repeats(log.rows() - adopters.size());
  RETURN_IF_ERROR(bench->Measure(design, adopters, supervision, *report.mutable_rows(), result));
  if (unknown > 0)
    report.add_warnings(
        fmt::format("the graph lacks {} of the arms' nodes, which reach nobody", unknown));
  return report;
}

absl::StatusOr<v1::LiftReport> Lifts::MeasureRound(const Call& call, const Header& header,
                                                   const v1::Round& round, const AdoptionLog& log,
                                                   const Supervision& supervision) {
  using google::protobuf::util::TimeUtil;
  const auto later = TimeUtil::MicrosecondsToTimestamp(LaterMicros(round));
  if (log.rows() > 0 && log.late_rows() == log.rows()) {
    return InvalidArgument(
        "every row of the log is from after {}, when the later seeds posted; check "
        "--time-column and --time-unit",
        TimeUtil::ToString(later));
  }
  const std::map<std::string, uint64_t> counts = log.RowCounts();
  const auto in_log = [&](const std::string& advertiser) { return counts.contains(advertiser); };
  v1::LiftReport report;
  v1::LiftReport::Rows& rows = *report.mutable_rows();
  rows.set_late(log.late_rows());
  rows.set_other_campaigns(log.rows() - log.late_rows());
  std::vector<std::string> absent;
  const auto study = [&](Bench& bench, const TrialDesign& design, v1::Lift& result) {
    if (!in_log(result.advertiser())) {
      absent.push_back(result.advertiser());
      return absl::OkStatus();
    }
    const std::vector<std::string> adopters = log.Adopters(result.advertiser());
    rows.set_repeats(rows.repeats() + counts.at(result.advertiser()) - adopters.size());
    rows.set_other_campaigns(rows.other_campaigns() - counts.at(result.advertiser()));
    return bench.Measure(design, adopters, supervision, rows, result);
  };
  RETURN_IF_ERROR(AddResults(round, "", in_log, study, report));
  if (std::ranges::none_of(report.results(), in_log, &v1::Lift::advertiser)) {
    return InvalidArgument(
        "no campaign of the log is an advertiser with seeds in round {}; name the "
        "campaigns as the advertisers, or give --campaign-column",
        Quoted(round.name()));
  }
  if (!absent.empty())
    report.add_warnings(
        fmt::format("the log has no row for {}, so that is not measured", QuotedFew(absent)));
  if (Now() < later) {
    report.add_warnings(
        fmt::format("the trial runs until {}; measure it again then, and go by that "
                    "result alone",
                    TimeUtil::ToString(later)));
  }
  Pool(report);
  if (header.validate_only()) return report;
  std::string outcome;  // a repeat has the same
  for (const v1::Lift& result : report.results())
    outcome += fmt::format("{} {} ", result.adopters(), result.lift());
  return context_.ledger.Once<v1::LiftReport>(
      call.caller, header.request_id(), Ledger::Fingerprint(header, outcome),
      keys::Round(round.name()), [&](Change& change, v1::LiftReport& response) {
        ASSIGN_OR_RETURN(const auto now, views_.FindShared(call.caller, round.name()));
        if (now->round().commitment() != round.commitment()) return Missing("round", round.name());
        News news = {"lift.measured", ObjectName("round", round.name())};
        for (const v1::Lift& result : report.results()) {
          if (!in_log(result.advertiser())) continue;
          change.batch.Put(keys::Lifts(round.name()) + result.advertiser(), result);
          news.advertisers.push_back(result.advertiser());
        }
        change.Tell(std::move(news));
        response = report;
        return absl::OkStatus();
      });
}

absl::Status Lifts::Measure(const Call& call, Receiver<v1::MeasureLiftRequest> receive,
                            Sender<v1::MeasureLiftResponse> send) {
  ASSIGN_OR_RETURN(const Header header, ReceiveHeader(receive));
  const bool outside = header.round().empty();
  if (outside == header.plan().empty() || outside == header.members().empty())
    return InvalidArgument("give a round, or else a plan and the members of the arms");
  if (header.spent_micros() < 0) return InvalidArgument("spent_micros is negative");
  RoundViews::SharedRecord record;
  if (!outside) {
    ASSIGN_OR_RETURN(record, views_.FindShared(call.caller, header.round()));
    RETURN_IF_ERROR(CheckStaggered(record->round()));
  }
  AdoptionLog log(outside ? std::nullopt : std::optional(LaterMicros(record->round())), outside,
                  context_.memory);
  ASSIGN_OR_RETURN(const auto last, ReceiveBody(receive, [&](const v1::MeasureLiftRequest& part) {
                     return log.Add(part.chunk());
                   }));
  RETURN_IF_ERROR(CheckRowCount(last.end().row_count(), log.rows()));
  const Supervision supervision = Supervise(call, send);
  v1::MeasureLiftResponse response;
  ASSIGN_OR_RETURN(*response.mutable_report(),
                   outside ? MeasureOutside(header, log, supervision)
                           : MeasureRound(call, header, record->round(), log, supervision));
  response.mutable_report()->mutable_rows()->set_read(log.rows());
  return send(response) ? absl::OkStatus() : Cancelled("the caller is gone");
}

absl::StatusOr<v1::LiftReport> Lifts::Get(const Call& call, const v1::GetLiftRequest& request) {
  constexpr double kUsualBaseRate = 0.02;
  constexpr int kMostRounds = 1000;
  const double base_rate = request.has_base_rate() ? request.base_rate() : kUsualBaseRate;
  if (const bool in_range = base_rate >= 0 && base_rate < 1; !in_range)
    return InvalidArgument("base_rate is {}; give a share from 0 to below 1", base_rate);
  if (request.rounds().empty() || request.rounds_size() > kMostRounds)
    return InvalidArgument("give from 1 to {} rounds", kMostRounds);
  // Any other rate would let an advertiser probe the graph, and keep the server busy.
  if (request.has_base_rate() && !call.caller.is_operator())
    return absl::PermissionDeniedError("only the operator may give a base rate");
  v1::LiftReport report;
  for (const std::string& name : std::set(request.rounds().begin(), request.rounds().end())) {
    ASSIGN_OR_RETURN(const auto record, views_.FindShared(call.caller, name));
    ASSIGN_OR_RETURN(const std::string only, Subject(call.caller, request.advertiser()));
    RETURN_IF_ERROR(CheckStaggered(record->round()));
    RETURN_IF_ERROR(AddResults(
        record->round(), only, [](const std::string&) { return false; },
        [&](Bench& bench, TrialDesign design, v1::Lift& result) {
          design.rivals.clear();  // or the figures would follow the rivals' marks
          return bench.Foresee(design, base_rate, call.stop, result);
        },
        report));
  }
  if (call.caller.is_operator()) {
    Pool(report);
    return report;
  }
  for (v1::Lift& result : *report.mutable_results()) result = AdvertiserView(result);
  return report;
}

}  // namespace trueseed
