// Plans::Import(): taking a plan that was built elsewhere.

#include <cmath>

#include "server/market/plan_records.h"
#include "server/market/plans.h"
#include "server/market/plumbing/keys.h"
#include "server/market/plumbing/resources.h"
#include "server/planning/plan_fit.h"
#include "server/wire/plan_messages.h"

namespace trueseed {
namespace {

absl::StatusOr<PlanContent> ReceiveContent(Receiver<v1::ImportPlanRequest> receive,
                                           Reservation& memory) {
  constexpr size_t kBytesPerByte = 24;  // as received, parsed, converted and stored
  std::string bytes;
  ASSIGN_OR_RETURN(
      const auto last, ReceiveBody(receive, [&](const v1::ImportPlanRequest& part) {
        RETURN_IF_ERROR(memory.Grow(kBytesPerByte * part.content().size(), "receiving the plan"));
        bytes += part.content();
        return absl::OkStatus();
      }));
  v1::PlanContent message;
  if (bytes.size() != last.end().content_bytes() || !message.ParseFromString(bytes)) {
    return InvalidArgument(
        "the content is not a whole PlanContent of the size that the end message states");
  }
  return FromMessage(message);
}

bool IsDuration(double seconds) { return std::isfinite(seconds) && seconds >= 0; }

absl::Status CheckEnding(const v1::Plan& plan) {
  if (plan.has_cutoff() && !EndedEarly(plan)) {
    return InvalidArgument("only a plan that was ended early has a cutoff; correct its ending");
  }
  if (plan.ending() == v1::Plan::ENDING_QUALITY && plan.certified_ratio() < plan.spec().quality()) {
    return InvalidArgument("the ending is quality, but the ratio {} is below {}; correct it",
                           plan.certified_ratio(), plan.spec().quality());
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<v1::Plan> Plans::Import(const Call& call, Receiver<v1::ImportPlanRequest> receive) {
  ASSIGN_OR_RETURN(const auto header, ReceiveHeader(receive));
  if (!IsDuration(header.selection_seconds()) || !IsDuration(header.build_seconds())) {
    return InvalidArgument("selection_seconds and build_seconds must be 0 or more");
  }
  if (!v1::Plan::Ending_IsValid(header.ending())) {
    return InvalidArgument("ending {} is unknown; leave it out", int{header.ending()});
  }
  const double margin = header.later_gain_margin();
  if (std::isnan(margin) || margin < 0 || margin > 1) {
    return InvalidArgument("later_gain_margin is {}; give 0 to 1, or leave it out", margin);
  }
  Reservation memory(context_.memory);
  BuiltPlan built = {{},
                     header.selection_samples(),
                     header.sample_bytes(),
                     header.selection_seconds(),
                     header.build_seconds(),
                     static_cast<Ending>(header.ending()),
                     FromMessage(header.cutoff()),
                     {.worlds = header.selection_worlds()}};
  if (header.has_later_gain_margin()) built.resolution.later_gain_margin = margin;
  ASSIGN_OR_RETURN(built.content, ReceiveContent(receive, memory));
  // As in Create(), an error waits until the request proves to be new.
  const auto prepared = [&]() -> absl::StatusOr<NewPlan> {
    ASSIGN_OR_RETURN(NewPlan checked, Prepare(header.name(), header.spec()));
    if (header.graph_digest() != checked.on.record.graph().digest()) {
      return WithReason(
          "WRONG_GRAPH",
          FailedPrecondition(
              "the plan was built on another graph than version {} of {}; build it again",
              checked.plan.spec().graph_version(), Quoted(header.spec().graph())));
    }
    RETURN_IF_ERROR(CheckPlanFits(built.content, checked.spec, checked.on.graph()));
    Summarize(built, checked.on.graph().node_count(), checked.plan);
    RETURN_IF_ERROR(CheckEnding(checked.plan));
    return checked;
  }();
  return context_.ledger.Once<v1::Plan>(
      call.caller, header.request_id(), Ledger::Fingerprint(header, built.content.Digest()),
      kCatalog, [&](Change& change, v1::Plan& plan) {
        RETURN_IF_ERROR(prepared.status());
        ASSIGN_OR_RETURN(const bool is_new, Claim(*prepared, change, plan));
        if (!is_new && plan.digest() != prepared->plan.digest()) {
          return AlreadyExists("plan {} already exists; delete it, or choose another name",
                               Quoted(plan.name()));
        }
        if (!is_new) return absl::OkStatus();
        PutPlan(plan, change.batch);
        change.batch.Put(keys::PlanContent(plan.name()), ToMessage(built.content));
        change.Tell({"plan.ready", ObjectName("plan", plan.name())});
        change.committed = [&] { context_.hooks.plan_ended(plan); };
        return absl::OkStatus();
      });
}

}  // namespace trueseed
