// Stored rounds must verify for ever, so each released draw algorithm is frozen here. Never change
// a digest: give the new behaviour a new algorithm, and add its column.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include <array>
#include <deque>
#include <numeric>
#include <string>

#include "server/base/crypto.h"
#include "server/sale/commitment.h"
#include "server/sale/round_draw.h"
#include "tests/engine/seeded_rounds.h"
#include "tests/must.h"

namespace trueseed {
namespace {

struct Released {
  const char* mechanism;
  std::array<const char*, 4> digests;  // by draw algorithm, from 1
};

constexpr std::array<Released, 11> kReleased = {{
    {"prefix", {"e1de7e08b6d0cd49", "60085a85c6a7b89a", "d0afcd12a9c2f265", "974cbe93a357cb48"}},
    {"table", {"6f7bf3452c79045d", "1b3728f221f53315", "891d298eadbeb121", "4660d8ad3af6432d"}},
    {"table-paper",
     {"fea59ca35184acb4", "095a78ae6366d80c", "e81083aa131a8e2c", "97a16ea2adb7e627"}},
    {"lottery", {"7717a4e61988e910", "c1730f2266a6b9fe", "33e6da154f75f347", "c77a1863c5f180ca"}},
    {"lottery-paper",
     {"86a78eb52f031900", "040eac38ddb298f4", "a9b501e1830e31ea", "8445d8fe75828355"}},
    {"draft", {"794c3166e7f9977d", "794c3166e7f9977d", "72b3aeb92bf86d80", "aa8dea2b4b8eee6b"}},
    {"live-draft",
     {"2f1396461c500267", "2f1396461c500267", "1d967853e4995279", "74a63aaf9e25ba3c"}},
    {"dictator", {"fe6e344aec46cfcf", "fe6e344aec46cfcf", "28659d1a35eea9d4", "800a4edbe9d8c296"}},
    {"round-robin",
     {"9b440321f6ee001f", "9b440321f6ee001f", "d63cd41b95f41534", "e3c6fb9abba32866"}},
    {"smallest-first",
     {"1ba3b36ff343c711", "1ba3b36ff343c711", "ef9c3b75a61f6b17", "f391b2da461cec97"}},
    {"largest-first",
     {"8ae92f80785072ab", "8ae92f80785072ab", "1af77813c77a6b71", "b45ea85411cb8e84"}},
}};

std::string Told(const std::vector<AuditedCurve>& curves) {
  std::string text;
  for (const AuditedCurve& curve : curves) {
    for (const auto [reach, margin] : curve.finding.curve)
      text += fmt::format(" {} {}", reach, margin);
    if (const auto& lie = curve.finding.lie)
      text += fmt::format(" lie {} {} {}", lie->budget, lie->report, lie->gain);
  }
  return text;
}

std::string Told(const Sale& sale, const SaleResult& result) {
  std::string text = fmt::format(" {} {} {} {}", result.total.reach, result.total.margin,
                                 result.certified_ratio, result.rounding.value());
  for (size_t i = 0;
       const auto& [payoff, count, charge, no_seed_chance, own_reach, ran_out] : result.parts) {
    std::vector<std::string_view> users;
    for (const SoldSeed& seed : result.seeds) {
      if (seed.buyer == AdvertiserIndex{i}) users.push_back(seed.user);
    }
    text +=
        fmt::format(" [{}] {} {} {} {} {} {}", fmt::join(users, " "), charge.value(), payoff.reach,
                    payoff.margin, payoff.expected, payoff.deviation, no_seed_chance);
    ++i;
  }
  for (const auto& [user, buyer, fee, reach, later] : result.seeds) {
    if (sale.explains_seeds()) text += fmt::format(" {} {}", reach.reach, reach.margin);
    if (sale.priced()) text += fmt::format(" {} {} {}", user, sale.name(buyer), fee.value());
  }
  return text;
}

// The round's commitment and, unless it is refused, its audit, draw and quote, to the last bit.
std::string StoryOf(const char* mechanism, int algorithm, unsigned number, Use use) {
  SeededRound seeded(number);
  const auto budget = [&](int64_t amount) {
    return seeded.costs ? Budget{.micros = Micros(amount)} : Budget{.seeds = SeedCount(amount)};
  };
  RoundTerms terms = {.name = "r",
                      .mechanism = mechanism,
                      .draw_algorithm = algorithm,
                      .money = {seeded.costs, Micros(seeded.costs ? 0 : 5)}};
  std::vector<RoundReport> reports;
  for (size_t i = 0; i < seeded.caps.size(); ++i) {
    const std::string name = fmt::format("a{}", i);
    const Budget report = budget(seeded.reports[i]);
    terms.invitations.Add(
        {name, budget(seeded.caps[i]), seeded.appeals[i], seeded.own_plans ? "own" : ""});
    reports.push_back({name, {report.seeds, report.micros}});
  }
  std::deque<ReadyPlan> ready;
  std::vector<const ReadyPlan*> plans;
  plans.reserve(seeded.plans.size());
  for (const PlanContent& plan : seeded.plans) plans.push_back(&ready.emplace_back(plan));

  std::string text = CommitmentOf(terms, seeded.secret);
  auto sale = Sale::Admit({plans, terms.invitations, mechanism, use, number % 2 == 0, algorithm});
  if (!sale.ok()) return text + " refused";
  text += sale->mechanism();
  if (sale->NeedsSample()) {
    size_t places = 0;
    for (const SampledList& list : sale->SampledLists()) places += list.length;
    sale->SetSample(seeded.NextSample(static_cast<int64_t>(places)), 0.01);
  }
  text += Told(Must(sale->Audit(Must(CountReports(terms, reports)))));
  if (use == Use::kAudit) return text;
  text += Told(*sale, Must(DrawRound(*sale, terms, reports, seeded.secret)));
  const AdvertiserIndex first{0};
  const ReachBounds quote = Must(sale->Quote(first, sale->Steps(sale->limit(first))));
  text += fmt::format(" {} {}", fmt::join(quote.least, " "), fmt::join(quote.most, " "));
  if (seeded.costs)
    text += fmt::format(" {}", sale->NoSeedChance(first, Micros(seeded.reports[0])));
  return text;
}

TEST(ReleasedAlgorithms, DrawAuditQuoteAndRefuseExactlyAsWhenReleased) {
  for (const auto& [mechanism, digests] : kReleased) {
    for (int algorithm = 1; algorithm <= std::ssize(digests); ++algorithm) {
      Sha256 hash;
      for (unsigned number = 0; number < 210; ++number) {
        for (const Use use : {Use::kDraw, Use::kAudit})
          hash.Field(StoryOf(mechanism, algorithm, number, use));
      }
      EXPECT_EQ(Hex(hash.Finish()).substr(0, 16), digests[algorithm - 1])
          << mechanism << " under algorithm " << algorithm;
    }
  }
}

}  // namespace
}  // namespace trueseed
