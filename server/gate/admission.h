#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>

#include "server/market/plumbing/call.h"

namespace trueseed {

// Calls are counted by how they tie the server up, so that one kind cannot crowd out another.
enum class Lane : uint8_t {
  kQuick,
  kWaiting,  // holds no thread
  kHeavy,    // uploads, downloads and sampling
  kBackup,
};

struct CallLimits {
  int advertiser_rate = 100;  // calls a second for each advertiser, with bursts of twice as many
  int max_calls = 256;        // quick calls at once, for the operator and again for all advertisers
  int max_uploads = 4;        // heavy calls at once, and again calls that make or verify a backup
  int max_waiting = 20'000;   // calls that wait, for the operator and again for all advertisers
  std::chrono::milliseconds stall_timeout = std::chrono::minutes(2);  // for one message of a stream
};

// Decides which calls to serve. The operator has places of its own, and no advertiser can take more
// than a share of the rest. Thread-safe.
class Admission {
 public:
  static constexpr int kShares = 8;  // one advertiser gets this fraction of the quick places
  static constexpr int kMostWaitingEach = 32;

  explicit Admission(CallLimits limits) : limits_(limits) {}

  // RESOURCE_EXHAUSTED if the call must go away. If it may stay, follow with Leave().
  absl::Status Enter(const Caller& caller, Lane lane);
  void Leave(const Caller& caller, Lane lane);

 private:
  using Counts = std::array<int, 4>;  // by lane

  struct Advertiser {
    double spent = 0;  // calls not yet paid off by the passing of time
    std::chrono::steady_clock::time_point updated;
    Counts calls{};
  };

  absl::Status Charge(Advertiser& advertiser, Lane lane) const;

  const CallLimits limits_;
  std::mutex mutex_;
  Counts operator_calls_{};
  Counts advertiser_calls_{};
  std::map<std::string, Advertiser> advertisers_;
};

}  // namespace trueseed
