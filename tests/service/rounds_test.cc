#include <gtest/gtest.h>

#include <future>

#include "server/market/plumbing/keys.h"
#include "tests/service/site.h"

namespace trueseed {
namespace {

// Draft "r", with a report from "a". Its closing time has passed, and no chore runs.
class OverdueRound : public testing::Test {
 protected:
  OverdueRound() {
    site_.Furnish();
    site_.LosePowerAndRestart();
    Must(rounds().Open(
        AsOperator(),
        Text<v1::OpenRoundRequest>(
            "name: 'r' plan: 'p' mechanism: 'draft' price_micros: 5 quotes: true "
            "invitations { advertiser: 'a' cap: 3 } close_time { seconds: 99999999999 }")));
    Must(rounds().Submit(As("a"), Text<v1::SubmitReportRequest>("round: 'r' seeds: 2")));
    auto record = Must(site_.market().round_views().Find(AsOperator().caller, "r"));
    Batch batch;
    batch.Delete(keys::Deadline(record.round().close_time().seconds(), "r"));
    record.mutable_round()->mutable_close_time()->set_seconds(1);
    batch.Put(keys::Round("r"), record);
    batch.Mark(keys::Deadline(1, "r"));
    EXPECT_TRUE(site_.market().store().Write(batch).ok());
  }

  Rounds& rounds() { return site_.market().rounds(); }
  auto Get() { return Must(site_.market().round_views().View(AsOperator().caller, "r")); }
  auto Close() { return rounds().Close(AsOperator(), Text<v1::CloseRoundRequest>("name: 'r'")); }
  auto Cancel() { return rounds().Cancel(AsOperator(), Text<v1::CancelRoundRequest>("name: 'r'")); }
  auto Delete() { return rounds().Delete(AsOperator(), Text<v1::DeleteRoundRequest>("name: 'r'")); }
  v1::StatementLine Line() {
    return Must(site_.market().store().ScanRecords<v1::StatementLine>(keys::kStatements))[0];
  }

  Site site_;
};

TEST_F(OverdueRound, ClosesAtTheStartWithNoSampleAndGetsItsFiguresLater) {
  site_.LosePowerAndRestart();
  const v1::Round pending = Get();
  ASSERT_EQ(pending.state(), v1::Round::STATE_CLOSED);
  EXPECT_TRUE(pending.pending_figures().reach() && pending.pending_figures().quotes());
  EXPECT_TRUE(Line().reach_pending());
  EXPECT_EQ(Line().spent_micros(), 10);

  const v1::Round whole = Must(Close());
  EXPECT_FALSE(whole.has_pending_figures() || Line().reach_pending());
  EXPECT_GE(Line().reach(), 2);
  EXPECT_EQ(whole.assignments(0).seeds(1), pending.assignments(0).seeds(1));
}

TEST_F(OverdueRound, IsShownWholeToThoseWhoReadItWhileItsFiguresAreWorkedOut) {
  site_.LosePowerAndRestart();
  Market& market = site_.market();
  auto round = std::async(std::launch::async, [&] {
    return Must(market.round_views().Get(As("a"), Text<v1::GetRoundRequest>("name: 'r'")));
  });
  auto statement =
      std::async(std::launch::async, [&] { return Must(market.statements().Get(As("a"), {})); });
  round.wait_for(std::chrono::milliseconds(100));
  Must(Close());
  EXPECT_GE(round.get().assignments(0).reach(), 2);
  EXPECT_GE(statement.get().lines(0).reach(), 2);
}

TEST_F(OverdueRound, IsDrawnRatherThanCancelledAndKeepsItsReachWhenDeleted) {
  EXPECT_EQ(ReasonOf(Cancel().status()), "ROUND_NOT_OPEN");
  EXPECT_EQ(Get().state(), v1::Round::STATE_CLOSED);
  EXPECT_TRUE(Line().reach_pending());
  Must(Delete());
  EXPECT_GE(Line().reach(), 2);
  EXPECT_TRUE(Must(site_.market().store().Scan(keys::kPendingFigures)).empty());
}

TEST_F(OverdueRound, CanBeCancelledIfItsPlanIsDamaged) {
  Batch damage;
  damage.Put(keys::PlanContent("p"), Text<v1::PlanContent>("seeds: '0'"));
  ASSERT_TRUE(site_.market().store().Write(damage).ok());
  site_.LosePowerAndRestart();
  const absl::Status closing = Close().status();
  EXPECT_TRUE(absl::IsDataLoss(closing)) << closing;
  EXPECT_NE(MessageOf(closing).find("round cancel"), std::string::npos);
  EXPECT_EQ(ReasonOf(Delete().status()), "IN_USE");
  EXPECT_EQ(Must(Cancel()).state(), v1::Round::STATE_CANCELLED);
  Must(Delete());
}

}  // namespace
}  // namespace trueseed
