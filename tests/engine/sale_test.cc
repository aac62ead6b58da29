#include "server/sale/sale.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <memory>
#include <random>
#include <string>
#include <type_traits>

#include "server/base/crypto.h"
#include "server/mechanism/registry.h"
#include "server/sale/commitment.h"
#include "server/sale/replay.h"
#include "server/sale/report_rules.h"
#include "tests/engine/seeded_rounds.h"
#include "tests/must.h"

namespace trueseed {
namespace {

template <typename A, typename B>
constexpr bool kMix =
    requires(A a, B b) { a + b; } || requires(A a, B b) { a < b; } || std::is_convertible_v<B, A>;
template <typename Index>
constexpr bool kIndexes = requires(PerAdvertiser<int> list, Index index) { list[index]; };

static_assert(kMix<Micros, Micros> && !kMix<Micros, SeedCount> && !kMix<Micros, int64_t>);
static_assert(kIndexes<AdvertiserIndex> && !kIndexes<size_t> && !kIndexes<SeedCount>);

constexpr unsigned kWithoutCosts = 1;  // numbers of seeded rounds
constexpr unsigned kWithCosts = 3;

std::string ChosenName(std::string_view name, const Situation& situation) {
  const auto entry = ChooseMechanism(name, kDrawAlgorithm, situation);
  return entry.ok() ? std::string(entry->name) : ReasonOf(entry.status());
}

TEST(Registry, CountsAdvertisersAndRefusesWhatHasNoGuarantee) {
  EXPECT_EQ(ChosenName("auto", {1, false}), "prefix");
  EXPECT_EQ(ChosenName("", {2, false}), "table");
  EXPECT_EQ(ChosenName("auto", {7, true}), "lottery");
  EXPECT_EQ(ChosenName("auto", {.advertisers = 2, .costs = true}), "lottery");
  EXPECT_EQ(ChosenName("auto", {3, false}), "live-draft");
  EXPECT_EQ(ChosenName("lottery", {3, false}), "NO_GUARANTEE");
  EXPECT_EQ(ChosenName("auto", {.advertisers = 2, .own_plans = true}), "live-draft");
  EXPECT_EQ(ChosenName("table", {.advertisers = 2, .own_plans = true}), "NO_GUARANTEE");
  EXPECT_EQ(ChosenName("lottery-paper", {2, false}), "NO_GUARANTEE");
  EXPECT_EQ(ChosenName("dictator", {2, true}), "NO_GUARANTEE");
  EXPECT_EQ(ChosenName("dictator", {.advertisers = 2, .use = Use::kAudit}), "dictator");
  EXPECT_EQ(ChosenName("table", {3, true}), "INVALID_ARGUMENT");
}

TEST(Registry, AnEntryServesUntilALaterAlgorithmsTakesOver) {
  static constexpr MechanismKind kOld = {{.sells_prefix = true}};
  static constexpr MechanismKind kNew;
  RegisterMechanism({"revised", 3, &kNew, /*suggested=*/false});
  RegisterMechanism({"revised", 2, &kOld, /*suggested=*/false});
  EXPECT_FALSE(ChooseMechanism("revised", 1, {2}).ok());
  EXPECT_EQ(Must(ChooseMechanism("revised", 2, {2})).kind, &kOld);
  EXPECT_EQ(Must(ChooseMechanism("revised", 3, {2})).kind, &kNew);
}

TEST(Sale, RefusesATableTooLargeToFill) {
  PlanContent content = SeededRound(kWithoutCosts).plans[0];
  content.seeds.resize(10'000);
  const ReadyPlan plan(content);
  Participants two;
  two.Add({"a", {SeedCount(kMaxTableTotal)}});
  two.Add({"b", {SeedCount(0)}});
  EXPECT_TRUE(Sale::Admit({{&plan}, two, "table"}).ok());
  two[AdvertiserIndex{1}].limit.seeds = SeedCount(1);
  EXPECT_TRUE(absl::IsInvalidArgument(Sale::Admit({{&plan}, two, "table"}).status()));
}

// Returns whatever the test has put here.
struct Script {
  Allotment allotment;
  std::vector<Finding> findings;
  ReachBounds bounds{1};
} script;

class ScriptedMechanism final : public Mechanism {
 public:
  using Mechanism::Mechanism;

  static MechanismOrError Create(Offer offer) {
    return std::make_unique<ScriptedMechanism>(std::move(offer));
  }
  absl::StatusOr<Allotment> Draw(const Amounts& /*reports*/, DrawSource& /*source*/,
                                 const MechanismContext& /*context*/) const override {
    return script.allotment;
  }
  absl::StatusOr<std::vector<Finding>> Audit(const Amounts& /*reports*/,
                                             std::span<const Owner> /*advertisers*/,
                                             std::span<const Amounts> /*lower*/,
                                             const MechanismContext& /*context*/) const override {
    return script.findings;
  }
  absl::StatusOr<ReachBounds> Quote(Owner /*advertiser*/, const Amounts& /*reports*/,
                                    const MechanismContext& /*context*/) const override {
    return script.bounds;
  }
};

// Two advertisers, on ladders whose seeds cost 10 each if they have costs.
class FaultyMechanism : public testing::Test {
 protected:
  static void SetUpTestSuite() {
    constexpr auto kTaken = MechanismTraits::Costs::kTaken;
    static constexpr MechanismKind kPlain = {
        {.costs = kTaken, .takes_own_plans = true}, nullptr, ScriptedMechanism::Create};
    static constexpr MechanismKind kPooling = {
        {.costs = kTaken, .sells_prefix = true, .pools_costs = true},
        nullptr,
        ScriptedMechanism::Create};
    RegisterMechanism({"plain", 1, &kPlain, /*suggested=*/false});
    RegisterMechanism({"pooling", 1, &kPooling, /*suggested=*/false});
  }

  static PlanContent PlanOf(std::vector<std::string> users, bool costs) {
    PlanContent plan = SeededRound(kWithoutCosts).plans[0];
    plan.seeds = std::move(users);
    while (costs && plan.spent.size() < plan.seeds.size())
      plan.spent.push_back(plan.max_micros += 10);
    return plan;
  }

  static Sale SaleOf(std::string_view mechanism, const std::vector<const ReadyPlan*>& plans,
                     Budget each) {
    Participants two;
    for (const char* name : {"a", "b"}) two.Add({name, each, {}, plans.size() > 1 ? "own" : ""});
    return Must(Sale::Admit({plans, two, mechanism}));
  }

  template <typename T>
  static std::string FaultIn(const absl::StatusOr<T>& result) {
    if (result.ok()) return "none";
    EXPECT_TRUE(absl::IsInternal(result.status())) << result.status();
    const std::string message = MessageOf(result.status());
    const size_t start = message.find(' ', message.find(' ') + 1) + 1;
    return message.substr(start, message.find(',') - start);
  }

  static std::string FaultIn(const Sale& sale, std::vector<Award> awards,
                             Amounts charges = {0, 0}) {
    script.allotment = {
        std::move(awards), std::vector<Payoff>(2), {}, 0, std::move(charges), {0, 0}};
    SecretSource source("secret");
    return FaultIn(sale.Draw(sale.Limits(), source));
  }

  const ReadyPlan counted_{PlanOf({"x", "y", "x", "z"}, false)};
  const ReadyPlan other_{PlanOf({"y", "x"}, false)};
  const ReadyPlan priced_{PlanOf({"x", "y", "z"}, true)};
};

TEST_F(FaultyMechanism, CannotSellWhatItMayNot) {
  const Sale sale = SaleOf("plain", {&counted_}, {SeedCount(2)});
  EXPECT_EQ(FaultIn(sale, {{0, 0}, {1, 2}, {1, 3}}), "none");  // two impressions on x
  EXPECT_EQ(FaultIn(sale, {{0, 1}, {1, 1}}), "sold a seed twice");
  EXPECT_EQ(FaultIn(sale, {{0, 0}, {0, 1}, {0, 2}}), "sold more seeds than a report");
  EXPECT_EQ(FaultIn(sale, {{0, 4}}), "sold a seed that is not on the ladder");
  EXPECT_EQ(FaultIn(sale, {{2, 0}}), "sold a seed to someone who asked for none");
  EXPECT_EQ(FaultIn(SaleOf("pooling", {&counted_}, {SeedCount(2)}), {{0, 1}}),
            "skipped a seed of the ladder");

  const Sale own = SaleOf("plain", {&counted_, &other_}, {SeedCount(2)});
  EXPECT_EQ(FaultIn(own, {{0, 0}, {1, 0}}), "none");
  EXPECT_EQ(FaultIn(own, {{0, 2}, {1, 1}}), "none");
  EXPECT_EQ(FaultIn(own, {{0, 0}, {1, 1}}), "sold a seed twice");
}

TEST_F(FaultyMechanism, CannotOverchargeOrLoseMoney) {
  const std::string unbalanced = "made charges that do not match the fees";
  const Sale plain = SaleOf("plain", {&priced_}, {.micros = Micros(15)});
  EXPECT_EQ(FaultIn(plain, {{0, 0}, {1, 2}}, {10, 10}), "none");
  EXPECT_EQ(FaultIn(plain, {{0, 0}, {0, 1}}, {20, 0}), "charged more than a report");
  EXPECT_EQ(FaultIn(plain, {{0, 0}, {1, 1}}, {11, 9}), unbalanced);
  EXPECT_EQ(FaultIn(plain, {{0, 0}}, {10}), "left out an advertiser");

  const Sale pooling = SaleOf("pooling", {&priced_}, {.micros = Micros(15)});
  EXPECT_EQ(FaultIn(pooling, {{0, 0}, {0, 1}}, {10, 9}), "none");
  EXPECT_EQ(FaultIn(pooling, {{0, 0}, {0, 1}}, {9, 9}), unbalanced);
  EXPECT_EQ(FaultIn(pooling, {{0, 0}, {0, 1}}, {11, 10}), unbalanced);
  EXPECT_EQ(FaultIn(pooling, {{0, 0}}, {11, -1}), "made a negative charge");
}

TEST_F(FaultyMechanism, CannotReturnAMalformedAuditOrQuote) {
  const Sale sale = SaleOf("plain", {&counted_}, {SeedCount(1)});
  script.findings = {{std::vector<Estimate>(2), Lie{1, 0, 1}}};
  EXPECT_EQ(FaultIn(sale.Audit(sale.Limits(), "b")), "none");
  EXPECT_EQ(FaultIn(sale.Audit(sale.Limits())), "left out an advertiser");
  script.findings[0].lie = {0, 1, 1};
  EXPECT_EQ(FaultIn(sale.Audit(sale.Limits(), "b")), "found a lie that is no lower report");
  script.findings[0].curve.pop_back();
  EXPECT_EQ(FaultIn(sale.Audit(sale.Limits(), "b")), "left out a report");

  script.bounds = ReachBounds(1);
  EXPECT_EQ(FaultIn(sale.Quote({}, {Budget()})), "quoted an empty range");
  script.bounds.Include(0, 0);
  EXPECT_EQ(FaultIn(sale.Quote({}, {Budget()})), "none");
  EXPECT_EQ(FaultIn(sale.Quote({}, {Budget(), Budget()})), "left out a report");
}

TEST(ReportRules, AcceptOnlyWhatAnAuditorAllowsAndNeverCountMoreThanWasOffered) {
  std::mt19937 random(1);
  const auto below = [&](int64_t bound) { return static_cast<int64_t>(random() % bound); };
  std::map<std::string, int> outcomes;
  for (int trial = 0; trial < 20'000; ++trial) {
    const bool costs = trial % 2 == 0;
    const MoneyTerms money = {costs, Micros(costs ? 0 : below(4)), Micros(below(6))};
    const Budget cap = {SeedCount(costs ? 0 : below(5)), Micros(costs ? below(12) : 0)};
    ReportRequest request = {Micros(below(16) - 1), below(2) == 0};
    if (below(2) == 0) request.budget = SeedCount(below(8) - 1);
    const auto report = AcceptReport(money, cap, request);
    ++outcomes[report.ok() ? "accepted" : ReasonOf(report.status())];
    if (!report.ok()) continue;
    ASSERT_TRUE(IsAllowed(money, cap, *report)) << trial;
    const Budget counted = CountedAs(money, cap, *report);
    ASSERT_TRUE(counted.seeds <= cap.seeds && counted.micros <= cap.micros) << trial;
    if (const auto* offered = std::get_if<Micros>(&request.budget)) {
      ASSERT_LE(counted.micros + PriceOf(counted.seeds, money.price), *offered) << trial;
    } else {
      ASSERT_EQ(counted.seeds, std::min(cap.seeds, std::get<SeedCount>(request.budget))) << trial;
    }
    ASSERT_FALSE(IsAllowed(money, cap, {cap.seeds + SeedCount(1), report->amount, report->cut}));
  }
  for (const char* outcome : {"accepted", "OVER_CAP", "BELOW_LEAST", "INVALID_ARGUMENT"})
    EXPECT_GT(outcomes[outcome], 500) << outcome;
}

TEST(Replay, GivesTheDrawAgainAndRefusesWhatWasChanged) {
  const SeededRound seeded(kWithCosts);
  RoundTerms terms = {.name = "r",
                      .mechanism = "lottery",
                      .draw_algorithm = kDrawAlgorithm,
                      .plan_digest = seeded.plans[0].Digest(),
                      .money = {.costs = true},
                      .quotes = true,
                      .close_time = Instant{100}};
  for (const char* name : {"a", "b"}) terms.invitations.Add({name, {.micros = Micros(300)}});
  const std::string commitment = CommitmentOf(terms, seeded.secret);
  EXPECT_EQ(Must(OpenCommitment(terms, commitment, Hex(seeded.secret))), seeded.secret);
  RoundTerms swapped = terms;
  std::ranges::reverse(swapped.invitations);
  EXPECT_TRUE(absl::IsDataLoss(OpenCommitment(swapped, commitment, Hex(seeded.secret)).status()));

  TranscriptPlans plans(terms);
  EXPECT_TRUE(absl::IsDataLoss(plans.Add(PlanContent(SeededRound(2 * kWithCosts).plans[0]))));
  EXPECT_FALSE(plans.InOrder().ok());
  Must(plans.Add(PlanContent(seeded.plans[0])));
  const Sale sale = Must(AdmitRound(terms, Must(plans.InOrder())));

  const RoundReport first = {"a", {.amount = Micros(250)}, {99}};
  const RoundReport voided = {"b", {.amount = Micros(300)}, {99}, true};
  Must(CheckRecordedReports(terms, {first, voided}));
  for (const RoundReport& bad : {first, RoundReport{"c"}, RoundReport{"b", {}, {100}},
                                 RoundReport{"b", {.amount = Micros(301)}}})
    EXPECT_TRUE(absl::IsDataLoss(CheckRecordedReports(terms, {first, bad})));

  const Replay replay = Must(ReplayRound(sale, terms, {first, voided}, seeded.secret, {}));
  const PlanContent& plan = seeded.plans[0];
  EXPECT_EQ(replay.result.parts[AdvertiserIndex{0}].charge,
            Micros(plan.spent[plan.TotalFor(250) - 1]));
  EXPECT_EQ(replay.result.parts[AdvertiserIndex{1}].charge, Micros());
  EXPECT_TRUE(replay.quotes && !replay.takes_reach_on_trust && !replay.takes_quotes_on_trust);
  EXPECT_TRUE(absl::IsDataLoss(
      ReplayRound(sale, terms, {first}, seeded.secret, PendingParts{.reach = true}).status()));
}

}  // namespace
}  // namespace trueseed
