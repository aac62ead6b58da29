// A whole mechanism, added from this one file, and reached through the market and an auditor's
// check. docs/extending.md uses it as its example.
#include <gtest/gtest.h>

#include <memory>
#include <string>

#include "server/mechanism/registry.h"
#include "server/wire/transcript.h"
#include "tests/service/site.h"

namespace trueseed {
namespace {

// The ladder's first seeds sit in a ring, on which each advertiser has an arc as long as its limit.
// The ring takes a random turn, and a report buys the start of its own arc. For its figures, every
// seed counts as an equal part of the ring's reach.
class RingMechanism : public Mechanism {
 public:
  using Mechanism::Mechanism;

  absl::StatusOr<Allotment> Draw(const Amounts& reports, DrawSource& source,
                                 const MechanismContext& /*context*/) const override {
    Allotment allotment = {.total = {ReachOf(SumOf(reports))}};
    uint64_t start = source.Below(seats());
    for (Owner owner = 0; owner < std::ssize(reports); start += offer().limits[owner++]) {
      for (int64_t i = 0; i < reports[owner]; ++i)
        allotment.awards.push_back({owner, static_cast<uint32_t>((start + i) % seats())});
      const double reach = ReachOf(reports[owner]);
      allotment.payoffs.push_back({.reach = reach, .expected = reach});
    }
    return allotment;
  }

  absl::StatusOr<std::vector<Finding>> Audit(const Amounts& /*reports*/,
                                             std::span<const Owner> advertisers,
                                             std::span<const Amounts> lower,
                                             const MechanismContext& /*context*/) const override {
    std::vector<Finding> findings;
    for (const Owner advertiser : advertisers) {
      std::vector<Estimate> curve;
      for (const int64_t report : lower[advertiser]) curve.push_back({ReachOf(report)});
      findings.push_back(JudgeExactly(std::move(curve)));
    }
    return findings;
  }

  absl::StatusOr<ReachBounds> Quote(Owner /*advertiser*/, const Amounts& reports,
                                    const MechanismContext& /*context*/) const override {
    ReachBounds bounds(reports.size());
    for (size_t i = 0; i < reports.size(); ++i) bounds.Include(i, ReachOf(reports[i]));
    return bounds;
  }

 private:
  int seats() const { return static_cast<int>(SumOf(offer().limits)); }
  double ReachOf(int64_t seeds) const {
    return offer().plan().oracle().TotalReach(seats()) * static_cast<double>(seeds) / seats();
  }
};

template <typename Ring>
MechanismOrError CreateRing(Offer offer) {
  const int64_t seats = SumOf(offer.limits);
  if (seats == 0 || seats > offer.plan().content().max_budget())
    return InvalidArgument("the ring does not fit the plan");
  return std::make_unique<Ring>(std::move(offer));
}

// Sells one seed to two advertisers.
class BrokenRing final : public RingMechanism {
 public:
  using RingMechanism::RingMechanism;

  absl::StatusOr<Allotment> Draw(const Amounts& reports, DrawSource& source,
                                 const MechanismContext& context) const override {
    ASSIGN_OR_RETURN(Allotment allotment, RingMechanism::Draw(reports, source, context));
    allotment.awards.back().place = allotment.awards.front().place;
    return allotment;
  }
};

class ToyMechanism : public testing::Test {
 protected:
  static void SetUpTestSuite() {
    static constexpr MechanismKind kRing = {.create = CreateRing<RingMechanism>};
    static constexpr MechanismKind kBrokenRing = {.create = CreateRing<BrokenRing>};
    RegisterMechanism({"ring", kDrawAlgorithm, &kRing});
    RegisterMechanism({"broken-ring", kDrawAlgorithm, &kBrokenRing});
  }

  ToyMechanism() {
    site_.Furnish();
    site_.LosePowerAndRestart();
  }

  Market& market() { return site_.market(); }

  void OpenAndReport(const std::string& mechanism) {
    Must(market().rounds().Open(
        AsOperator(),
        Text<v1::OpenRoundRequest>(
            "name: 'r' plan: 'p' price_micros: 5 quotes: true mechanism: '" + mechanism +
            "' invitations { advertiser: 'a' cap: 3 } invitations { advertiser: 'b' cap: 4 }")));
    Must(market().rounds().Submit(As("a"), Text<v1::SubmitReportRequest>("round: 'r' seeds: 2")));
    Must(market().rounds().Submit(As("b"),
                                  Text<v1::SubmitReportRequest>("round: 'r' amount_micros: 17")));
  }

  auto Close() {
    return market().rounds().Close(AsOperator(), Text<v1::CloseRoundRequest>("name: 'r'"));
  }

  Site site_;
};

TEST_F(ToyMechanism, IsAllocatedAndAudited) {
  const std::string terms =
      "plan: 'p' mechanism: 'ring' budgets { advertiser: 'a' seeds: 2 } budgets { advertiser: 'b' "
      "seeds: 4 }";
  const auto draw =
      Must(market().allocations().Allocate(AsOperator(), Text<v1::AllocateRequest>(terms)));
  EXPECT_EQ(draw.mechanism(), "ring");
  EXPECT_EQ(draw.assignments(0).seeds_size(), 2);
  EXPECT_EQ(draw.assignments(1).seeds_size(), 4);
  EXPECT_DOUBLE_EQ(draw.assignments(0).reach(), draw.total_reach() / 3);

  const auto audit =
      Must(market().allocations().Audit(AsOperator(), Text<v1::AuditRequest>(terms)));
  EXPECT_TRUE(audit.truthful());
  ASSERT_EQ(audit.curves(1).expected_reach_size(), 5);
  EXPECT_EQ(audit.curves(1).expected_reach(4), draw.assignments(1).expected_reach());

  const auto refusal = [&](const std::string& text) {
    return MessageOf(
        market().allocations().Allocate(AsOperator(), Text<v1::AllocateRequest>(text)).status());
  };
  EXPECT_EQ(refusal(terms + "budgets { advertiser: 'c' seeds: 9 }"),
            "the ring does not fit the plan");
  EXPECT_NE(refusal("plan: 'p' mechanism: 'rng'").find("draft, ring"), std::string::npos);
}

TEST_F(ToyMechanism, IsQuotedDrawnBilledAndVerifiedInARound) {
  OpenAndReport("ring");
  const auto quote =
      Must(market().round_views().Quote(As("a"), Text<v1::QuoteRoundRequest>("name: 'r'")));
  ASSERT_EQ(quote.least_reach_size(), 4);
  site_.LosePowerAndRestart();

  const v1::Round round = Must(Close());
  EXPECT_EQ(round.assignments(0).spent_micros(), 10);
  EXPECT_EQ(round.assignments(1).spent_micros(), 15);
  EXPECT_GT(quote.least_reach(2), 0);
  EXPECT_LE(quote.least_reach(2), round.assignments(0).expected_reach());
  EXPECT_GE(quote.most_reach(2), round.assignments(0).expected_reach());
  EXPECT_EQ(round.reports(0).most_reach(), quote.most_reach(2));
  const auto audit =
      Must(market().round_views().Audit(As("b"), Text<v1::AuditRoundRequest>("name: 'r'")));
  ASSERT_EQ(audit.curves_size(), 1);
  EXPECT_EQ(audit.curves(0).expected_reach_size(), 4);

  auto transcript = Must(market().round_views().Transcript(
      AsOperator(), Text<v1::GetRoundTranscriptRequest>("name: 'r'")));
  EXPECT_TRUE(Must(VerifyTranscript(transcript)).verified());
  transcript.mutable_round()->mutable_assignments(0)->set_seeds(0, round.assignments(1).seeds(0));
  EXPECT_TRUE(absl::IsDataLoss(VerifyTranscript(transcript).status()));
}

TEST_F(ToyMechanism, WithAFaultIsNeitherStoredNorBilled) {
  OpenAndReport("broken-ring");
  const absl::Status closing = Close().status();
  EXPECT_TRUE(absl::IsInternal(closing)) << closing;
  EXPECT_NE(MessageOf(closing).find("sold a seed twice"), std::string::npos);
  const v1::Round round =
      Must(market().round_views().Get(AsOperator(), Text<v1::GetRoundRequest>("name: 'r'")));
  EXPECT_EQ(round.state(), v1::Round::STATE_OPEN);
  EXPECT_TRUE(round.assignments().empty());
  EXPECT_TRUE(Must(market().statements().Get(AsOperator(), {})).lines().empty());
}

}  // namespace
}  // namespace trueseed
