#include "server/market/sales.h"

#include <tbb/task_arena.h>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/sale/round_draw.h"
#include "server/wire/plan_messages.h"
#include "server/wire/plan_options.h"
#include "server/wire/round_messages.h"
#include "server/wire/sale_messages.h"

namespace trueseed {
namespace {

std::vector<const ReadyPlan*> ReadyPlansOf(const LoadedPlans& plans) {
  std::vector<const ReadyPlan*> ready;
  ready.reserve(plans.size());
  for (const auto& plan : plans) ready.push_back(&plan->ready);
  return ready;
}

}  // namespace

absl::Status SetDraw(const Sale& sale, const std::string& secret, v1::Round& round,
                     const StopCheck& stop) {
  ASSIGN_OR_RETURN(const SaleResult result,
                   DrawRound(sale, TermsOf(round), ReportsOf(round), secret, stop));
  SetResult(sale, result, round);
  return absl::OkStatus();
}

absl::StatusOr<LoadedPlans> Sales::Load(const std::string& plan, const Participants& participants) {
  LoadedPlans plans;
  if (!HasOwnPlans(participants) || participants.size() > kMaxAdvertisersPerDraw) {
    ASSIGN_OR_RETURN(plans.emplace_back(), plans_.Load(plan));
    return plans;
  }
  for (const Participant& each : participants) {
    const std::string& name = each.plan.empty() ? plan : each.plan;
    if (name.empty())
      return InvalidArgument("advertiser {} has no plan; give --plan or --plan-of",
                             Quoted(each.name));
    ASSIGN_OR_RETURN(plans.emplace_back(), plans_.Load(name));
  }
  return plans;
}

absl::StatusOr<LoadedSale> Sales::ForBudgets(const std::string& plan, const Participants& budgets,
                                             std::string_view mechanism, Use use,
                                             const StopCheck& stop) {
  ASSIGN_OR_RETURN(LoadedPlans plans, Load(plan, budgets));
  ASSIGN_OR_RETURN(Sale sale, Sale::Admit({ReadyPlansOf(plans), budgets, mechanism, use}));
  LoadedSale loaded = {std::move(plans), std::move(sale)};
  RETURN_IF_ERROR(AddSample(loaded, stop));
  return loaded;
}

absl::StatusOr<LoadedSale> Sales::Unsampled(const v1::Round& round) {
  const RoundTerms terms = TermsOf(round);
  ASSIGN_OR_RETURN(LoadedPlans plans, Load(terms.plan, terms.invitations));
  ASSIGN_OR_RETURN(Sale sale, AdmitRound(terms, ReadyPlansOf(plans)));
  return LoadedSale{std::move(plans), std::move(sale)};
}

absl::StatusOr<std::shared_ptr<const LoadedSale>> Sales::OfOpenRound(const v1::Round& round) {
  constexpr size_t kMostKept = 64;
  const auto load = [&]() -> absl::StatusOr<Cache<LoadedSale>::Handle> {
    ASSIGN_OR_RETURN(LoadedSale loaded, Unsampled(round));
    loaded.sale.Prepare();
    if (open_.size() >= kMostKept) open_.EvictOne();
    return std::make_shared<const LoadedSale>(std::move(loaded));
  };
  return open_.Get(round.name() + "/" + round.commitment(), load);
}

absl::StatusOr<LoadedSale> Sales::ForRound(const v1::Round& round, const StopCheck& stop) {
  ASSIGN_OR_RETURN(LoadedSale loaded, Unsampled(round));
  RETURN_IF_ERROR(AddSample(loaded, stop));
  return loaded;
}

// The sample is a function of the terms, so one that is drawn again after a restart is the same.
absl::Status Sales::AddSample(LoadedSale& loaded, const StopCheck& stop) {
  if (!loaded.sale.NeedsSample()) return absl::OkStatus();
  const bool own_plans = loaded.sale.own_plans();
  const std::vector<size_t> lengths = loaded.sale.SampledLengths();
  std::string key = own_plans ? "own" : "one";
  std::vector<std::vector<std::string>> seeds;
  double precision = 1;
  for (const auto& plan : loaded.plans) {
    const v1::Plan& record = plan->record;
    const auto length = static_cast<ptrdiff_t>(lengths[seeds.size()]);
    seeds.emplace_back(plan->ready.content().seeds.begin(),
                       plan->ready.content().seeds.begin() + length);
    precision = std::min(precision, record.spec().precision());
    key += fmt::format(" {} {}.{} {}", record.name(), record.create_time().seconds(),
                       record.create_time().nanos(), length);
  }
  const v1::Plan& first = loaded.plans[0]->record;
  key += fmt::format(" {} {}", precision, first.spec().seed());
  const auto draw = [&]() -> absl::StatusOr<Cache<JointSample>::Handle> {
    ASSIGN_OR_RETURN(JointSample sample,
                     Sample(loaded.plans, seeds, own_plans, precision, first.spec().seed(), stop));
    return std::make_shared<const JointSample>(std::move(sample));
  };
  ASSIGN_OR_RETURN(auto sample, samples_.Get(key, draw));
  loaded.sale.SetSample(std::move(sample), first.failure_probability());
  return absl::OkStatus();
}

absl::StatusOr<JointSample> Sales::Sample(std::span<const std::shared_ptr<const LoadedPlan>> plans,
                                          std::span<const std::vector<std::string>> seeds,
                                          bool separate, double precision, uint64_t seed,
                                          const StopCheck& stop) {
  SingleHost host;
  const ExecutionContext execution = {
      context_.memory, host, stop, {.on_samples = context_.events.samples_drawn}};
  std::map<const LoadedPlan*, std::shared_ptr<const SpreadTables>> tables;
  std::vector<SeedList> lists;
  tbb::task_arena arena(context_.threads);
  for (const auto& plan : plans) {
    ASSIGN_OR_RETURN(const PlanSpec spec, FromMessage(plan->record.spec()));
    auto& own = tables[plan.get()];
    if (!own) {
      ASSIGN_OR_RETURN(const PlanGraph on, graphs_.ForStoredPlan(plan->record));
      ASSIGN_OR_RETURN(own, arena.execute([&] { return graphs_.Tables(on, spec.model, stop); }));
    }
    const std::vector<std::string>& ids = seeds[lists.size()];
    ASSIGN_OR_RETURN(auto users, FindSeeds(ids, own->graph(), plan->record.spec()));
    lists.push_back({own.get(), spec.model, std::move(users)});
  }
  return arena.execute([&] { return SampleJointly(lists, separate, precision, seed, execution); });
}

}  // namespace trueseed
