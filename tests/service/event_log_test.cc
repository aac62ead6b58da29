#include <gtest/gtest.h>

#include <thread>

#include "tests/service/site.h"

namespace trueseed {
namespace {

// Notes the object of each event that it is shown.
struct EventFollower {
  void CatchUp(Market& market) {
    while (true) {
      const auto page = market.events().List(AsOperator(), request);
      if (!page.ok() || page->events().empty()) return;
      for (const v1::Event& event : page->events()) seen.push_back(event.object());
      request.set_after(page->last_id());
    }
  }

  v1::ListEventsRequest request;
  std::vector<std::string> seen;
};

TEST(EventLog, AFollowerSeesAFailedChangeExactlyIfItHappened) {
  using Fault = FaultyDisk::Fault;
  std::set<size_t> counts;
  for (const Fault fault : {Fault::kOnce, Fault::kFull, Fault::kLateAck}) {
    for (const int skipped : {0, 1}) {
      Site site;
      EventFollower follower;
      for (const std::string name : {"a", "b", "c"}) {
        name == "b" ? site.disk().Arm(fault, skipped) : site.disk().Heal();
        const auto request = Text<v1::CreateAdvertiserRequest>("name: '" + name + "'");
        EXPECT_EQ(site.market().accounts().Create(AsOperator(), request).ok(), name != "b");
        follower.CatchUp(site.market());
      }
      std::vector<std::string> stored;
      for (const Row& row : Must(site.market().store().Scan("advertiser/")))
        stored.push_back("advertiser/" + row.suffix);
      EXPECT_EQ(follower.seen, stored);
      counts.insert(stored.size());
    }
  }
  EXPECT_EQ(counts, (std::set<size_t>{2, 3})) << "some failed writes happen, and some do not";
}

TEST(EventLog, AFollowerMissesNoneOfManyChangesAtOnce) {
  constexpr int kWriters = 8;
  constexpr int kEach = 100;
  Site site(nullptr, /*sync=*/false);
  EventFollower follower;
  std::atomic<int> writing = kWriters;
  std::vector<std::jthread> writers;
  writers.reserve(kWriters);
  for (int writer = 0; writer < kWriters; ++writer) {
    writers.emplace_back([&, writer] {
      for (int i = 0; i < kEach; ++i) {
        Batch batch;
        const std::vector<News> news = {{"thing.made", std::to_string(writer * kEach + i)}};
        EXPECT_TRUE(site.market().events().Write(batch, Caller(), news).ok());
      }
      --writing;
    });
  }
  while (writing > 0) follower.CatchUp(site.market());
  follower.CatchUp(site.market());
  EventFollower latecomer;
  latecomer.CatchUp(site.market());
  EXPECT_EQ(follower.seen, latecomer.seen);
  EXPECT_EQ(std::set(follower.seen.begin(), follower.seen.end()).size(), size_t{kWriters} * kEach);
}

}  // namespace
}  // namespace trueseed
