#include "server/market/sales.h"

#include <tbb/task_arena.h>

#include <map>
#include <set>
#include <tuple>
#include <unordered_set>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/sale/round_draw.h"
#include "server/sale/sharing.h"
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

absl::Status Sales::FindBarredUsers(const LoadedPlans& plans, const Participants& participants,
                                    bool new_ladders, SharingTerms& sharing) const {
  ASSIGN_OR_RETURN(std::vector<BarredUsers> lists, BarredListsOf(participants, sharing));
  if (lists.empty()) return absl::OkStatus();
  std::unordered_set<std::string_view> on_ladders;
  for (const auto& plan : std::set(plans.begin(), plans.end()))
    on_ladders.insert(plan->ready.content().seeds.begin(), plan->ready.content().seeds.end());
  for (BarredUsers& list : lists) {
    const auto kept = std::ranges::find_if(sharing.barred, [&](const BarredUsers& other) {
      return other.audience == list.audience && other.round == list.round;
    });
    std::set<std::string> users;
    if (kept != sharing.barred.end()) users.insert(kept->users.begin(), kept->users.end());
    if (kept == sharing.barred.end() || new_ladders) {
      ASSIGN_OR_RETURN(const Audience all, list.audience.empty() ? audiences_.OfRound(list.round)
                                                                 : audiences_.Load(list.audience));
      all.ForEach([&](std::string_view id, double /*weight*/) {
        if (on_ladders.contains(id)) users.emplace(id);
      });
    }
    list.users.assign(users.begin(), users.end());
  }
  sharing.barred = std::move(lists);
  return absl::OkStatus();
}

absl::StatusOr<LoadedSale> Sales::ForBudgets(const std::string& plan, Sale::Request request,
                                             const StopCheck& stop) {
  ASSIGN_OR_RETURN(LoadedPlans plans, Load(plan, request.participants));
  RETURN_IF_ERROR(
      FindBarredUsers(plans, request.participants, /*new_ladders=*/true, request.sharing));
  request.plans = ReadyPlansOf(plans);
  ASSIGN_OR_RETURN(Sale sale, Sale::Admit(std::move(request)));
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

absl::Status Sales::AddSample(LoadedSale& loaded, const StopCheck& stop) {
  if (!loaded.sale.NeedsSample()) return absl::OkStatus();
  ASSIGN_OR_RETURN(auto sample, SampleOf(loaded, loaded.sale.SampledLists(), 1, stop));
  loaded.sale.SetSample(std::move(sample), loaded.plans[0]->record.failure_probability());
  return absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<const JointSample>> Sales::SampleOf(
    const LoadedSale& loaded, std::span<const SampledList> lists, double precision,
    const StopCheck& stop) {
  const bool own_plans = loaded.sale.own_plans();
  std::string key = own_plans ? "own" : "one";
  LoadedPlans plans;
  std::vector<std::span<const std::string>> seeds;
  for (const auto [number, length] : lists) {
    const LoadedPlan& plan = *plans.emplace_back(loaded.plans[number]);
    const v1::Plan& record = plan.record;
    seeds.push_back(std::span(plan.ready.content().seeds).first(length));
    precision = std::min(precision, record.spec().precision());
    key += fmt::format(" {} {}.{} {}", record.name(), record.create_time().seconds(),
                       record.create_time().nanos(), length);
  }
  const v1::Plan& first = loaded.plans[0]->record;
  key += fmt::format(" {} {}", precision, first.spec().seed());
  const auto draw = [&]() -> absl::StatusOr<Cache<JointSample>::Handle> {
    ASSIGN_OR_RETURN(JointSample sample,
                     Sample(plans, seeds, own_plans, precision, first.spec().seed(), stop));
    return std::make_shared<const JointSample>(std::move(sample));
  };
  return samples_.Get(key, draw);
}

absl::StatusOr<JointSample> Sales::Sample(std::span<const std::shared_ptr<const LoadedPlan>> plans,
                                          std::span<const std::span<const std::string>> seeds,
                                          bool separate, double precision, uint64_t seed,
                                          const StopCheck& stop) {
  SingleHost host;
  const ExecutionContext execution = {
      context_.memory, host, stop, {.on_samples = context_.hooks.samples_drawn}};
  std::map<const LoadedPlan*, std::shared_ptr<const SpreadTables>> tables;
  std::map<std::tuple<const SpreadTables*, const std::string*, size_t>, std::vector<NodeId>> found;
  std::vector<SeedList> lists;
  tbb::task_arena arena(context_.threads);
  for (const auto& plan : plans) {
    ASSIGN_OR_RETURN(const PlanSpec spec, FromMessage(plan->record.spec()));
    auto& own = tables[plan.get()];
    if (!own) {
      ASSIGN_OR_RETURN(const PlanGraph on, graphs_.ForStoredPlan(plan->record));
      ASSIGN_OR_RETURN(own, arena.execute([&] { return graphs_.Tables(on, spec.model, stop); }));
    }
    const std::span<const std::string> ids = seeds[lists.size()];
    const auto [users, unseen] = found.try_emplace({own.get(), ids.data(), ids.size()});
    if (unseen) {
      ASSIGN_OR_RETURN(users->second, FindSeeds(ids, own->graph(), plan->record.spec()));
    }
    lists.push_back({own.get(), spec.model, users->second});
  }
  return arena.execute([&] { return SampleJointly(lists, separate, precision, seed, execution); });
}

}  // namespace trueseed
