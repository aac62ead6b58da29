#include "server/market/plan_builder.h"

#include <absl/cleanup/cleanup.h>
#include <malloc.h>
#include <oneapi/tbb/task_arena.h>
#include <pthread.h>

#include <algorithm>
#include <ctime>

#include "server/market/plan_records.h"
#include "server/wire/plan_messages.h"

namespace trueseed {
namespace {

constexpr double kTrialSeconds = 1;

// Seconds since construction. Any thread may read it.
class Stopwatch {
 public:
  explicit Stopwatch(clockid_t clock = CLOCK_MONOTONIC) : clock_(clock), start_(Read()) {}

  // Runs only while the calling thread has a processor.
  static Stopwatch OfThisThread() {
    clockid_t clock = CLOCK_MONOTONIC;
    pthread_getcpuclockid(pthread_self(), &clock);
    return Stopwatch(clock);
  }

  double Seconds() const { return Read() - start_; }

 private:
  double Read() const {
    timespec now{};
    clock_gettime(clock_, &now);
    return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
  }

  clockid_t clock_;
  double start_;
};

auto Merit(const BuiltPlan& plan) {
  return std::pair(std::ranges::min(plan.content.ratios), plan.content.shares.samples);
}

// After an attempt that ran out of memory beside others.
Turn TurnWithMoreRoom(Turn turn, const BuildJob& job) {
  if (job.oldest()) return Turn::kAlone;
  return turn == Turn::kNow ? Turn::kQuiet : Turn::kOldest;
}

}  // namespace

void PlanBuilder::Run() {
  const absl::StatusOr<BuiltPlan> built = Build();
  absl::Status status = built.status();
  if (built.ok()) {
    v1::Plan ready = job_.record();
    Summarize(*built, node_count_, ready);
    status = Save(ready, &built->content);
    if (status.ok()) return context_.hooks.plan_ended(ready);
  }
  if (job_.cancelled()) return;
  v1::Plan plan = InState(v1::Plan::STATE_QUEUED);
  if (!queue_.stopping()) {
    MarkFailed(status, plan);
    context_.hooks.plan_ended(plan);
  }
  SaveOrReport(plan);
}

absl::StatusOr<BuiltPlan> PlanBuilder::Build() {
  std::optional<BuiltPlan> best;  // of the attempts that were cut short
  for (Turn turn = Turn::kNow; queue_.Enter(job_, turn, best.has_value());) {
    const absl::Status started = Save(InState(v1::Plan::STATE_BUILDING));
    absl::StatusOr<BuiltPlan> built = started.ok() ? Attempt() : started;
    malloc_trim(0);
    const bool had_company = queue_.Leave(job_);
    if (started.ok() && had_company && absl::IsResourceExhausted(built.status())) {
      turn = TurnWithMoreRoom(turn, job_);
    } else {
      RETURN_IF_ERROR(built.status());
      const Ending ending = built->ending;
      if (ending != Ending::kFinished && ending != Ending::kTimeLimit) return built;
      if (!best || Merit(*built) >= Merit(*best)) best = *std::move(built);
      if (ending == Ending::kTimeLimit || job_.Due()) break;
      turn = Turn::kOldest;
    }
    SaveOrReport(InState(v1::Plan::STATE_QUEUED));
  }
  if (!best || (queue_.stopping() && !job_.Due())) return Cancelled("the work was cancelled");
  best->ending = job_.finishing() ? Ending::kFinished : Ending::kTimeLimit;
  best->build_seconds = seconds_;
  return *std::move(best);
}

absl::StatusOr<BuiltPlan> PlanBuilder::Attempt() try {
  ASSIGN_OR_RETURN(const PlanGraph on, graphs_.ForStoredPlan(job_.record()));
  node_count_ = on.graph().node_count();

  const Stopwatch elapsed;
  const absl::Cleanup count_time = [&] { seconds_ += elapsed.Seconds(); };
  // Processor time, so that a small plan on a busy machine is not taken for a large one.
  const Stopwatch worked = Stopwatch::OfThisThread();
  std::atomic<bool> gave_way = false;
  const auto finish = [&] {
    if (!job_.oldest() && elapsed.Seconds() > kTrialSeconds && worked.Seconds() > kTrialSeconds)
      gave_way = true;
    return gave_way || job_.finishing();
  };
  const StopCheck stop = [&] { return job_.cancelled() || queue_.stopping(); };
  return tbb::task_arena(context_.threads).execute([&]() -> absl::StatusOr<BuiltPlan> {
    ASSIGN_OR_RETURN(const PlanSpec spec, SpecOn(*on.restricted, job_.record().spec()));
    ASSIGN_OR_RETURN(const auto tables, graphs_.Tables(on, spec.model, stop));
    const double before = seconds_ + elapsed.Seconds();
    SingleHost host;
    const ExecutionContext execution = {.memory = context_.memory,
                                        .hosts = host,
                                        .stop = stop,
                                        .observer = job_.Track(context_.hooks.samples_drawn),
                                        .finish = finish,
                                        .time_limit = job_.SecondsLeft()};
    ASSIGN_OR_RETURN(BuiltPlan built, BuildPlan(*tables, spec, execution));
    built.selection_seconds += before;
    built.build_seconds += before;
    return built;
  });
} catch (const std::bad_alloc&) {
  return ResourceExhausted("the machine ran out of memory below --memory-limit; lower that limit");
}

// A cancelled job no longer owns its name, and writes nothing.
absl::Status PlanBuilder::Save(v1::Plan plan, const PlanContent* content) {
  const v1::PlanContent message = content != nullptr ? ToMessage(*content) : v1::PlanContent();
  return context_.ledger.Apply(kCatalog, [&](Change& change) {
    if (job_.cancelled()) return Cancelled("the plan was cancelled");
    plan.set_finishing(IsPending(plan) && job_.finishing());
    PutPlan(plan, change.batch);
    if (!IsPending(plan))
      change.Tell(
          {content != nullptr ? "plan.ready" : "plan.failed", ObjectName("plan", plan.name())});
    if (content != nullptr) change.batch.Put(keys::PlanContent(plan.name()), message);
    return absl::OkStatus();
  });
}

void PlanBuilder::SaveOrReport(const v1::Plan& plan) {
  const absl::Status saved = Save(plan);
  if (!saved.ok() && !job_.cancelled()) context_.hooks.task_failed("save_plan", saved);
}

v1::Plan PlanBuilder::InState(v1::Plan::State state) const {
  v1::Plan plan = job_.record();
  plan.set_state(state);
  return plan;
}

}  // namespace trueseed
