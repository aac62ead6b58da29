#include <gtest/gtest.h>

#include <future>

#include "server/market/restore.h"
#include "server/store/guarded_worker.h"
#include "tests/service/site.h"

namespace trueseed {
namespace {

using Fault = FaultyDisk::Fault;

absl::Status AddAdvertiser(Site& site, const std::string& name) {
  const auto request = Text<v1::CreateAdvertiserRequest>("name: '" + name + "'");
  return site.market().accounts().Create(AsOperator(), request).status();
}

// Every record but those of its place in history and of a restore itself, and the content of every
// graph.
std::vector<std::string> Everything(Market& market) {
  std::vector<std::string> all;
  for (const Row& row : Must(market.store().Scan(""))) {
    const bool of_restore =
        row.suffix == "event-floor" || row.value.find("store.restored") != std::string::npos;
    if (!row.suffix.starts_with("journal") && !of_restore) all.push_back(row.suffix + row.value);
  }
  for (const auto& record : Must(market.store().ScanRecords<storage::v1::GraphRecord>("graph/")))
    all.push_back(Must(market.graphs().Load(record))->Digest());
  return all;
}

void ExpectThatARestoreLosesNothing(Site& site) {
  const std::filesystem::path copy = site.backups() / "copy";
  EXPECT_TRUE(Must(Restore({site.backups(), copy})).losses.empty());
  const auto restored = Must(Market::Open({.store = {copy}, .chores = false}));
  EXPECT_EQ(Everything(*restored), Everything(site.market()));
}

TEST(Journal, FailingAnyOfItsWritesFailsNoChangeAndIsMadeGood) {
  for (const Fault fault : {Fault::kOnce, Fault::kFull, Fault::kLateAck}) {
    int skipped = 0;
    for (;; ++skipped) {
      SCOPED_TRACE(fmt::format("fault {}, write {}", static_cast<int>(fault), skipped));
      Site site(Site::kWithJournal);
      site.backup_disk().Arm(fault, skipped);
      ASSERT_TRUE(AddAdvertiser(site, "a").ok() && site.Import("g").ok());
      Backups& backups = site.market().backups();
      if (!site.backup_disk().struck()) break;
      ASSERT_FALSE(backups.protecting());
      site.backup_disk().Heal();
      ASSERT_TRUE(backups.Protect({}).ok() && backups.protecting());
      ASSERT_TRUE(AddAdvertiser(site, "b").ok());
      ExpectThatARestoreLosesNothing(site);
    }
    EXPECT_GE(skipped, 7) << "two changes and a blob";
  }
}

TEST(Journal, FollowsTheStoreThroughItsOwnFailedWrites) {
  for (const Fault fault : {Fault::kOnce, Fault::kLateAck}) {
    for (const int skipped : {0, 1, 2, 3}) {
      Site site(Site::kWithJournal);
      site.disk().Arm(fault, skipped / 2);
      ASSERT_FALSE(AddAdvertiser(site, "a").ok());
      if (skipped % 2 == 1) site.LosePowerAndRestart();
      ASSERT_TRUE(AddAdvertiser(site, "b").ok());
      ExpectThatARestoreLosesNothing(site);
    }
  }
}

TEST(Journal, IsOnDiskWhenAChangeIsAcknowledged) {
  Site site(Site::kWithJournal);
  ASSERT_TRUE(site.Import("g").ok() && AddAdvertiser(site, "a").ok());
  site.backup_disk().PowerOff();
  site.backup_disk().PowerOn();
  ExpectThatARestoreLosesNothing(site);
}

TEST(Journal, FollowsTheStoreFromLogToLog) {
  Site site(Site::kWithJournal);
  storage::v1::Receipt large;
  large.set_response(std::string(3 << 20, 'x'));
  for (int i = 0; i < 12; ++i) {
    Batch batch;
    batch.Put(fmt::format("large/{}", i), large);
    ASSERT_TRUE(site.market().store().Write(batch).ok());
    if (i == 5) Must(site.market().backups().Create(AsOperator(), {}));
  }
  site.LosePowerAndRestart();
  EXPECT_EQ(Must(site.market().backups().List(AsOperator(), {})).backups_size(), 1) << "no gap";
  ExpectThatARestoreLosesNothing(site);
}

TEST(GuardedWorker, GivesUpOnAJobThatHangsAndWorksAgainAfterIt) {
  GuardedWorker worker(std::chrono::milliseconds(20));
  std::promise<void> disk;
  const auto hang = [back = disk.get_future().share()] {
    back.wait();
    return absl::OkStatus();
  };
  EXPECT_TRUE(absl::IsUnavailable(worker.Run(hang)));
  EXPECT_TRUE(absl::IsUnavailable(worker.Run([] { return Aborted("must not run"); })));
  disk.set_value();
  absl::Status status = Unavailable("not tried");
  for (int tries = 0; tries < 10'000 && absl::IsUnavailable(status); ++tries) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    status = worker.Run([] { return NotFound("its own status"); });
  }
  EXPECT_TRUE(absl::IsNotFound(status));
}

}  // namespace
}  // namespace trueseed
