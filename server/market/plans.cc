#include "server/market/plans.h"

#include <google/protobuf/util/time_util.h>

#include <algorithm>

#include "server/market/plan_builder.h"
#include "server/market/plan_records.h"
#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"
#include "server/wire/plan_lists.h"
#include "server/wire/plan_messages.h"
#include "server/wire/plan_options.h"

namespace trueseed {
namespace {

constexpr const char* kInterrupted = "INTERRUPTED";

absl::Status Interrupted() {
  return WithReason(kInterrupted,
                    Aborted("the server crashed or could not write to its store while "
                            "it built this plan; create it again"));
}

absl::Status NotReady(const v1::Plan& plan) {
  return WithReason(
      "PLAN_NOT_READY",
      FailedPrecondition("plan {} is not ready; {}", Quoted(plan.name()),
                         IsPending(plan) ? "wait until it is built"
                                         : "it failed or was cancelled, so create it again"));
}

}  // namespace

Plans::Plans(const Context& context, PlanGraphs& graphs)
    : context_(context),
      graphs_(graphs),
      queue_([this](BuildJob& job) { PlanBuilder(context_, graphs_, queue_, job).Run(); },
             context.hooks.wake_plan_waits) {}

absl::Status Plans::Resume() {
  ASSIGN_OR_RETURN(const std::vector<Row> rows, context_.store.Scan(keys::kPlans));
  std::vector<v1::Plan> waiting;
  Change interrupted;  // not built again, as they may be what crashed the server
  for (const Row& row : rows) {
    ASSIGN_OR_RETURN(v1::Plan plan, Store::Parse<v1::Plan>(row.value));
    if (plan.state() == v1::Plan::STATE_QUEUED) {
      waiting.push_back(plan);
    } else if (plan.state() == v1::Plan::STATE_BUILDING) {
      MarkFailed(Interrupted(), plan);
      PutPlan(plan, interrupted.batch);
      interrupted.Tell({"plan.failed", ObjectName("plan", plan.name())});
      context_.hooks.plan_ended(plan);
    }
    if (plan.failure().reason() == kInterrupted) interrupted_at_start_.push_back(plan.name());
  }
  const absl::Status marked =
      context_.ledger.events().Write(interrupted.batch, Caller(), interrupted.news);
  if (!marked.ok()) {
    context_.hooks.task_failed("save_plan", marked);
  }
  std::ranges::sort(waiting, std::less(), &v1::Plan::create_time);
  for (const v1::Plan& plan : waiting) queue_.Add(plan);
  return absl::OkStatus();
}

size_t Plans::CountInterrupted() const {
  return std::ranges::count_if(interrupted_at_start_, [&](const std::string& name) {
    const auto plan = Stored(name);
    return plan.ok() && plan->failure().reason() == kInterrupted;
  });
}

absl::StatusOr<v1::Plan> Plans::Stored(const std::string& name) const {
  return Require<v1::Plan>(context_.store, "plan", name, keys::Plan(name));
}

// Under the catalog's lock. A pending plan with no job is one whose end could not be written.
absl::StatusOr<v1::Plan> Plans::CurrentLocked(const std::string& name) const {
  ASSIGN_OR_RETURN(v1::Plan plan, Stored(name));
  if (!IsPending(plan)) return plan;
  const auto job = queue_.Find(name);
  if (!job) {
    MarkFailed(Interrupted(), plan);
  } else if (const v1::PlanProgress progress = job->Progress();
             plan.state() == v1::Plan::STATE_BUILDING || progress.samples_drawn() > 0) {
    *plan.mutable_progress() = progress;
  }
  return plan;
}

absl::StatusOr<v1::Plan> Plans::Current(const std::string& name) {
  absl::StatusOr<v1::Plan> plan = Stored(name);
  if (!plan.ok() || !IsPending(*plan)) return plan;
  RETURN_IF_ERROR(context_.ledger.Apply(kCatalog, [&](Change& /*change*/) {
    plan = CurrentLocked(name);
    return absl::OkStatus();
  }));
  return plan;
}

absl::StatusOr<std::shared_ptr<const LoadedPlan>> Plans::Load(const std::string& name) {
  return cache_.Get(name, [&]() -> absl::StatusOr<Cache<LoadedPlan>::Handle> {
    ASSIGN_OR_RETURN(v1::Plan plan, Stored(name));
    if (plan.state() != v1::Plan::STATE_READY) return NotReady(plan);
    ASSIGN_OR_RETURN(const auto stored,
                     context_.store.Find<v1::PlanContent>(keys::PlanContent(name)));
    auto content = FromMessage(stored.value_or(v1::PlanContent()));
    if (!content.ok() || content->Digest() != plan.digest()) {
      RETURN_IF_ERROR(Stored(name).status());
      return DataLoss("plan {} does not match its digest; restore a backup", Quoted(name));
    }
    constexpr size_t kSmallTableBytes = 4 << 10;  // for each of the first 128 seeds
    Reservation memory(context_.memory);
    size_t bytes = 3 * 40 * content->shares.places.size() +  // the sample and its halves
                   kSmallTableBytes * std::min<size_t>(content->seeds.size(), 128) * 4;
    for (const std::string& seed : content->seeds) bytes += 96 + seed.size();
    RETURN_IF_ERROR(memory.Grow(bytes, "loading the plan"));
    return std::make_shared<const LoadedPlan>(std::move(memory), std::move(plan),
                                              *std::move(content));
  });
}

absl::Status Plans::AddLists(v1::Plan& plan) {
  graphs_.Complete(plan);
  if (plan.state() != v1::Plan::STATE_READY) return absl::OkStatus();
  ASSIGN_OR_RETURN(const auto loaded, Load(plan.name()));
  if (loaded->record.digest() == plan.digest()) SetLists(loaded->ready, plan);
  return absl::OkStatus();
}

absl::StatusOr<Plans::NewPlan> Plans::Prepare(const std::string& name, const v1::PlanSpec& spec) {
  RETURN_IF_ERROR(CheckName("plan", name));
  NewPlan prepared;
  RETURN_IF_ERROR(FromMessage(spec).status());
  *prepared.plan.mutable_spec() = NormalizedSpec(spec);
  ASSIGN_OR_RETURN(prepared.on, graphs_.ForNewPlan(prepared.plan.spec()));
  ASSIGN_OR_RETURN(prepared.spec, SpecOn(*prepared.on.restricted, spec));
  prepared.plan.set_name(name);
  *prepared.plan.mutable_provenance() = prepared.on.record.graph().provenance();
  *prepared.plan.mutable_restrictions() = prepared.on.restricted->summary;
  prepared.plan.mutable_spec()->set_graph_version(prepared.on.record.graph().version());
  WriteSpec(prepared.spec, *prepared.plan.mutable_spec());
  *prepared.plan.mutable_create_time() = Now();
  return prepared;
}

// Under the catalog's lock. True if the new plan takes the name, and false if an equal plan has it.
absl::StatusOr<bool> Plans::Claim(const NewPlan& prepared, Change& change, v1::Plan& response) {
  const v1::PlanSpec& spec = prepared.plan.spec();
  RETURN_IF_ERROR(graphs_.CheckCurrent(prepared.on));
  const auto existing = CurrentLocked(prepared.plan.name());
  if (!absl::IsNotFound(existing.status())) RETURN_IF_ERROR(existing.status());
  if (existing.ok() && !IsAbandoned(*existing)) {
    RETURN_IF_ERROR(CheckSameSpec(*existing, spec));
    response = *existing;
    return false;
  }
  if (existing.ok()) LetGo(*existing, change.batch);
  if (!spec.excluded_rounds().empty())
    change.batch.Put(keys::PlanExclusions(prepared.plan.name()), prepared.on.excluded);
  response = prepared.plan;
  return true;
}

absl::StatusOr<v1::Plan> Plans::Create(const Call& call, const v1::CreatePlanRequest& request) {
  // Loading a graph is too slow for the lock. Its error waits until the request proves to be new.
  const absl::StatusOr<NewPlan> prepared = Prepare(request.name(), request.spec());
  auto created = context_.ledger.Once<v1::Plan>(
      call.caller, request, kCatalog, [&](Change& change, v1::Plan& plan) {
        RETURN_IF_ERROR(prepared.status());
        ASSIGN_OR_RETURN(const bool is_new, Claim(*prepared, change, plan));
        if (!is_new) return absl::OkStatus();
        if (queue_.size() >= kMostQueued) {
          return WithReason("QUEUE_FULL",
                            ResourceExhausted("{} plans are waiting already; try again "
                                              "when one has ended, or cancel one",
                                              kMostQueued));
        }
        plan.set_state(v1::Plan::STATE_QUEUED);
        PutPlan(plan, change.batch);
        change.Tell({"plan.created", ObjectName("plan", plan.name())});
        change.committed = [&] { queue_.Add(plan); };
        return absl::OkStatus();
      });
  if (created.ok()) RETURN_IF_ERROR(AddLists(*created));
  return created;
}

absl::StatusOr<v1::Plan> Plans::Get(const Call& /*call*/, const v1::GetPlanRequest& request) {
  ASSIGN_OR_RETURN(v1::Plan plan, Current(request.name()));
  RETURN_IF_ERROR(AddLists(plan));
  return plan;
}

absl::StatusOr<v1::Provenance> Plans::ProvenanceOf(const std::string& name) {
  ASSIGN_OR_RETURN(v1::Plan plan, Current(name));
  graphs_.Complete(plan);
  return plan.provenance();
}

absl::StatusOr<v1::ListPlansResponse> Plans::List(const Call& /*call*/,
                                                  const v1::ListPlansRequest& request) {
  v1::ListPlansResponse response;
  RETURN_IF_ERROR(FillPage(
      context_.store, keys::kPlans, request, response, [&](const Row& row) -> absl::StatusOr<bool> {
        const auto plan = Current(row.suffix);
        if (absl::IsNotFound(plan.status())) return false;
        RETURN_IF_ERROR(plan.status());
        if (request.state() != v1::Plan::STATE_UNSPECIFIED && plan->state() != request.state())
          return false;
        graphs_.Complete(*response.add_plans() = *plan);
        return true;
      }));
  return response;
}

absl::StatusOr<v1::Plan> Plans::Finish(const Call& call, const v1::FinishPlanRequest& request) {
  auto asked = context_.ledger.Once<v1::Plan>(
      call.caller, request, kCatalog, [&](Change& change, v1::Plan& plan) {
        ASSIGN_OR_RETURN(plan, CurrentLocked(request.name()));
        if (IsAbandoned(plan)) return NotReady(plan);
        if (!IsPending(plan)) return absl::OkStatus();
        plan.set_finishing(true);
        v1::Plan record = plan;
        record.clear_progress();
        PutPlan(record, change.batch);
        change.Tell({"plan.finishing", ObjectName("plan", plan.name())});
        change.committed = [&] { queue_.Finish(request.name()); };
        return absl::OkStatus();
      });
  if (asked.ok()) RETURN_IF_ERROR(AddLists(*asked));
  return asked;
}

absl::StatusOr<v1::Plan> Plans::Cancel(const Call& call, const v1::CancelPlanRequest& request) {
  return context_.ledger.Once<v1::Plan>(
      call.caller, request, kCatalog, [&](Change& change, v1::Plan& plan) {
        ASSIGN_OR_RETURN(plan, CurrentLocked(request.name()));
        if (plan.state() == v1::Plan::STATE_CANCELLED) return absl::OkStatus();
        if (!IsPending(plan)) {
          return FailedPrecondition("plan {} has ended already; delete it instead",
                                    Quoted(plan.name()));
        }
        plan.set_state(v1::Plan::STATE_CANCELLED);
        plan.clear_progress();
        plan.clear_finishing();
        PutPlan(plan, change.batch);
        change.Tell({"plan.cancelled", ObjectName("plan", plan.name())});
        change.committed = [&] {
          queue_.Cancel(plan.name());
          context_.hooks.plan_ended(plan);
        };
        return absl::OkStatus();
      });
}

absl::StatusOr<google::protobuf::Empty> Plans::Delete(const Call& call,
                                                      const v1::DeletePlanRequest& request) {
  const std::string& name = request.name();
  return context_.ledger.Once<google::protobuf::Empty>(
      call.caller, request, kCatalog, [&](Change& change, google::protobuf::Empty& /*response*/) {
        ASSIGN_OR_RETURN(const v1::Plan plan, Stored(name));
        RETURN_IF_ERROR(
            CheckUnused(context_.store, {keys::PlanUsers(name)}, "plan " + Quoted(name), "round"));
        change.batch.Delete(keys::Plan(name));
        change.batch.Delete(keys::PlanContent(name));
        change.Tell({"plan.deleted", ObjectName("plan", name)});
        LetGo(plan, change.batch);
        cache_.Erase(name);  // now too, in case the write fails and yet has happened
        change.committed = [&] {
          queue_.Cancel(name);
          cache_.Erase(name);
        };
        return absl::OkStatus();
      });
}

}  // namespace trueseed
