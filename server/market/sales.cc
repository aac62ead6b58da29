#include "server/market/sales.h"

#include <tbb/task_arena.h>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/wire/plan_messages.h"
#include "server/wire/plan_options.h"

namespace trueseed {

absl::StatusOr<std::vector<const ReadyPlan*>> Sales::Load(const std::string& plan,
                                                          const Budgets& budgets,
                                                          LoadedSale& loaded) {
  std::vector<const ReadyPlan*> ready;
  const bool own = HasOwnPlans(budgets) && budgets.size() <= kMaxAdvertisersPerDraw;
  for (int i = 0; i < (own ? budgets.size() : 1); ++i) {
    const std::string& name = own && !budgets[i].plan().empty() ? budgets[i].plan() : plan;
    if (own && name.empty())
      return InvalidArgument("advertiser {} has no plan; give --plan or --plan-of",
                             Quoted(budgets[i].advertiser()));
    ASSIGN_OR_RETURN(loaded.plans.emplace_back(), plans_.Load(name));
    ready.push_back(&loaded.plans.back()->ready);
  }
  return ready;
}

absl::StatusOr<LoadedSale> Sales::ForBudgets(const std::string& plan, const Budgets& budgets,
                                             std::string_view mechanism, Use use,
                                             const StopCheck& stop) {
  LoadedSale loaded;
  ASSIGN_OR_RETURN(auto plans, Load(plan, budgets, loaded));
  ASSIGN_OR_RETURN(loaded.sale.terms, Terms::Admit({std::move(plans), budgets, mechanism, use}));
  RETURN_IF_ERROR(AddSample(loaded, stop));
  return loaded;
}

absl::StatusOr<LoadedSale> Sales::Unsampled(const v1::Round& round) {
  LoadedSale loaded;
  ASSIGN_OR_RETURN(auto plans, Load(round.plan(), CapsOf(round), loaded));
  ASSIGN_OR_RETURN(loaded.sale.terms, TermsOf(round, std::move(plans)));
  return loaded;
}

absl::StatusOr<LoadedSale> Sales::ForRound(const v1::Round& round, const StopCheck& stop) {
  ASSIGN_OR_RETURN(LoadedSale loaded, Unsampled(round));
  RETURN_IF_ERROR(AddSample(loaded, stop));
  return loaded;
}

// The sample is a function of the terms, so one that is drawn again after a restart is the same.
absl::Status Sales::AddSample(LoadedSale& loaded, const StopCheck& stop) {
  const Terms& terms = loaded.sale.terms;
  if (!loaded.sale.NeedsSample()) return absl::OkStatus();
  std::string key = terms.own_plans ? "own" : "one";
  std::vector<std::vector<std::string>> seeds;
  double precision = 1;
  for (const auto& plan : loaded.plans) {
    const v1::Plan& record = plan->record;
    const auto length = std::ssize(terms.draft->ladders()[seeds.size()]);
    seeds.emplace_back(plan->ready.content().seeds.begin(),
                       plan->ready.content().seeds.begin() + length);
    precision = std::min(precision, record.spec().precision());
    key += fmt::format(" {} {}.{} {}", record.name(), record.create_time().seconds(),
                       record.create_time().nanos(), length);
  }
  const v1::Plan& first = loaded.plans[0]->record;
  key += fmt::format(" {} {}", precision, first.spec().seed());
  loaded.sale.failure_probability = first.failure_probability();
  const auto draw = [&]() -> absl::StatusOr<Cache<JointSample>::Handle> {
    ASSIGN_OR_RETURN(JointSample sample, Sample(loaded.plans, seeds, terms.own_plans, precision,
                                                first.spec().seed(), stop));
    return std::make_shared<const JointSample>(std::move(sample));
  };
  ASSIGN_OR_RETURN(loaded.sale.sample, samples_.Get(key, draw));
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
