#include <gtest/gtest.h>

#include "server/wire/transcript.h"
#include "tests/service/site.h"

namespace trueseed {
namespace {

using Fault = FaultyDisk::Fault;

constexpr int kSteps = 5;

template <typename Message>
absl::StatusOr<std::string> Bytes(const absl::StatusOr<Message>& message) {
  if (!message.ok()) return message.status();
  return message->SerializeAsString();
}

// One step of a round's life. Each has its own request_id, so that it can be repeated.
absl::StatusOr<std::string> Step(Market& market, int step) {
  const std::string id = fmt::format(" request_id: 'step {}'", step);
  const auto report = [&](const char* advertiser, const std::string& seeds) {
    return Bytes(market.rounds().Submit(
        As(advertiser), Text<v1::SubmitReportRequest>("round: 'r' seeds: " + seeds + id)));
  };
  switch (step) {
    case 0:
      return Bytes(market.rounds().Open(
          AsOperator(),
          Text<v1::OpenRoundRequest>("name: 'r' plan: 'p' invitations: [{advertiser: 'a' cap: 3},"
                                     "{advertiser: 'b' cap: 3}, {advertiser: 'c' cap: 3}]" +
                                     id)));
    case 1:
      return report("a", "1");
    case 2:
      return report("b", "2");
    case 3:
      return report("a", "3");
    default:
      return Bytes(
          market.rounds().Close(AsOperator(), Text<v1::CloseRoundRequest>("name: 'r'" + id)));
  }
}

// How many steps the store shows, read with no request_id.
int StepsDone(Market& market) {
  const auto record = market.round_views().Find(AsOperator().caller, "r");
  if (absl::IsNotFound(record.status())) return 0;
  int steps = Must(record).round().state() == v1::Round::STATE_CLOSED ? 2 : 1;
  for (const v1::Report& report : Must(market.round_views().Reports("r")))
    steps += static_cast<int>(report.revision());
  return steps;
}

// Repeats the whole life. What was acknowledged must come back as it was, and nothing happen twice.
void ExpectWhole(Market& market, const std::vector<std::string>& acknowledged) {
  for (size_t step = 0; step < kSteps; ++step) {
    const std::string reply = Must(Step(market, static_cast<int>(step)));
    EXPECT_TRUE(step >= acknowledged.size() || reply == acknowledged[step]) << "step " << step;
  }
  EXPECT_EQ(StepsDone(market), kSteps);
  const auto verified = Must(VerifyTranscript(Must(market.round_views().Transcript(
      AsOperator(), Text<v1::GetRoundTranscriptRequest>("name: 'r'")))));
  EXPECT_EQ(verified.assignments(0).seeds_size(), 3);
  EXPECT_EQ(verified.assignments(1).seeds_size(), 2);
  EXPECT_EQ(Must(market.round_views().List(As("c"), {})).rounds_size(), 1);
}

class Durability : public testing::Test {
 protected:
  Durability() { furnished_.Furnish(); }

  // Cuts the power after each step in turn, and counts the cuts that lost an acknowledged step.
  int Losses(bool sync) {
    int losses = 0;
    for (int steps = 1; steps <= kSteps; ++steps) {
      Site site(&furnished_, sync);
      std::vector<std::string> acknowledged(steps);
      for (int step = 0; step < steps; ++step) acknowledged[step] = Must(Step(site.market(), step));
      site.LosePowerAndRestart();
      if (StepsDone(site.market()) == steps) {
        ExpectWhole(site.market(), acknowledged);
      } else {
        ++losses;
      }
    }
    return losses;
  }

  Site furnished_;
};

TEST_F(Durability, DroppingUnsyncedBytesLosesNothing) { EXPECT_EQ(Losses(/*sync=*/true), 0); }

TEST_F(Durability, WithoutSyncThatTestFails) { EXPECT_EQ(Losses(/*sync=*/false), kSteps); }

TEST_F(Durability, FailingAnyWriteInARoundsLifeLeavesTheStoreWhole) {
  for (const Fault fault : {Fault::kOnce, Fault::kFull, Fault::kLateAck}) {
    for (const bool crash : {false, true}) {
      int skipped = 0;
      for (;; ++skipped) {
        SCOPED_TRACE(
            fmt::format("fault {}, crash {}, write {}", static_cast<int>(fault), crash, skipped));
        Site site(&furnished_);
        site.disk().Arm(fault, skipped);
        std::vector<std::string> acknowledged;
        while (acknowledged.size() < kSteps) {
          const auto reply = Step(site.market(), static_cast<int>(acknowledged.size()));
          if (!reply.ok()) break;
          acknowledged.push_back(*reply);
        }
        if (!site.disk().struck()) break;
        const auto done = static_cast<int>(acknowledged.size());
        ASSERT_LT(done, kSteps);
        ASSERT_EQ(StepsDone(site.market()), done) << "reads go on, and show no failed write";
        if (fault == Fault::kFull) {
          ASSERT_EQ(ReasonOf(Step(site.market(), done).status()), "DISK_FULL");
        }
        crash ? site.LosePowerAndRestart() : site.disk().Heal();
        ASSERT_GE(StepsDone(site.market()), done);
        ExpectWhole(site.market(), acknowledged);
        site.LosePowerAndRestart();
        ExpectWhole(site.market(), acknowledged);
      }
      EXPECT_GE(skipped, 2 * kSteps) << "each step appends and syncs";
    }
  }
}

TEST_F(Durability, FailingAnyWriteOfAnImportLeavesAWholeGraphOrNothing) {
  for (const Fault fault : {Fault::kOnce, Fault::kLateAck}) {
    int skipped = 0;
    for (;; ++skipped) {
      SCOPED_TRACE(skipped);
      Site site(&furnished_);
      site.disk().Arm(fault, skipped);
      const bool acknowledged = site.Import("h").ok();
      const bool struck = site.disk().struck();
      site.LosePowerAndRestart();
      Graphs& graphs = site.market().graphs();
      const auto record = graphs.Find("h", 0);
      ASSERT_TRUE(record.ok() || (!acknowledged && absl::IsNotFound(record.status())));
      ASSERT_TRUE(!record.ok() || Must(graphs.Load(*record))->Digest() == record->graph().digest());
      ASSERT_EQ(Must(site.market().store().ListBlobs()).size(), record.ok() ? 2U : 1U);
      if (!struck) break;
    }
    EXPECT_GE(skipped, 6);
  }
}

TEST_F(Durability, FailingAnyWriteOfTheRecoveryItselfLosesNothing) {
  for (int skipped = 0;; ++skipped) {
    SCOPED_TRACE(skipped);
    Site site(&furnished_);
    const std::vector<std::string> acknowledged = {Must(Step(site.market(), 0))};
    site.disk().Arm(Fault::kOnce, 0);
    ASSERT_FALSE(Step(site.market(), 1).ok());
    site.disk().Arm(Fault::kFull, skipped);
    site.market().store().Settle().IgnoreError();
    const bool struck = site.disk().struck();
    ASSERT_EQ(StepsDone(site.market()), 1);
    site.disk().Heal();
    ExpectWhole(site.market(), acknowledged);
    if (!struck) break;
  }
}

}  // namespace
}  // namespace trueseed
