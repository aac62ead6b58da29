#include <gtest/gtest.h>

#include <future>
#include <latch>
#include <thread>

#include "tests/service/site.h"

namespace trueseed {
namespace {

TEST(KeyedMutex, SharersOverlapButCannotOvertakeOneWhoWaits) {
  KeyedMutex mutex;
  std::string order;
  const auto queue = [&](char name, bool shared) {
    const uint64_t before = mutex.Demand("key");
    std::jthread thread([&, name, shared] {
      const KeyedMutex::Lock lock(mutex, "key", shared);
      order += name;
    });
    while (mutex.Demand("key") == before && order.empty()) std::this_thread::yield();
    return thread;
  };
  {
    std::vector<std::jthread> waiting;
    const KeyedMutex::Lock first(mutex, "key", /*shared=*/true);
    const KeyedMutex::Lock second(mutex, "key", /*shared=*/true);
    const KeyedMutex::Lock other(mutex, "other key");
    waiting.push_back(queue('a', /*shared=*/false));
    waiting.push_back(queue('b', /*shared=*/true));
    waiting.push_back(queue('c', /*shared=*/false));
    EXPECT_EQ(order, "");
  }
  EXPECT_EQ(order, "abc");
  EXPECT_EQ(mutex.Demand("key"), 0U);
}

TEST(Ledger, PartsOfAScopeChangeTogetherAndNeverWithTheWhole) {
  Site site;
  Ledger ledger(site.market().store(), site.market().events());
  std::latch together(2);
  std::atomic<int> inside = 0;
  const auto change_part = [&](const char* part) {
    return std::async(std::launch::async, [&, part] {
      return ledger.Apply({"round", part}, [&](Change&) {
        ++inside;
        together.arrive_and_wait();
        std::this_thread::sleep_for(std::chrono::milliseconds(50));  // for the whole to barge in
        --inside;
        return absl::OkStatus();
      });
    });
  };
  auto first = change_part("a");
  auto second = change_part("b");
  together.wait();
  Must(ledger.Apply("round", [&](Change&) {
    EXPECT_EQ(inside, 0);
    return absl::OkStatus();
  }));
  Must(first.get());
  Must(second.get());
}

TEST(Ledger, ForgetsOnlyOldReceipts) {
  Site site;
  Ledger ledger(site.market().store(), site.market().events());
  int runs = 0;
  const auto run = [&] {
    Must(ledger.Once<v1::Report>({}, "id", "content", "scope", [&](Change&, v1::Report&) {
      ++runs;
      return absl::OkStatus();
    }));
  };
  run();
  Must(ledger.Forget(AgeLimit(std::chrono::minutes(1)), {}));
  run();
  EXPECT_EQ(runs, 1);
  Must(ledger.Forget(AgeLimit(std::chrono::minutes(0)), {}));
  run();
  EXPECT_EQ(runs, 2);
}

}  // namespace
}  // namespace trueseed
