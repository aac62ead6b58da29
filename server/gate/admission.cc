#include "server/gate/admission.h"

#include <algorithm>

namespace trueseed {

absl::Status Admission::Charge(Advertiser& advertiser, Lane lane) const {
  const auto now = std::chrono::steady_clock::now();
  const double seconds =
      std::chrono::duration<double>(now - std::exchange(advertiser.updated, now)).count();
  advertiser.spent = std::max(0.0, advertiser.spent - seconds * limits_.advertiser_rate);
  const int most = Counts{std::max(1, limits_.max_calls / kShares), kMostWaitingEach, 1,
                          1}[static_cast<size_t>(lane)];
  if (advertiser.spent + 1 > 2.0 * limits_.advertiser_rate ||
      advertiser.calls[static_cast<size_t>(lane)] >= most) {
    return WithReason(
        "RATE_LIMITED",
        ResourceExhausted(
            "you are past your rate limit of {} calls a second or {} at once; slow down",
            limits_.advertiser_rate, most));
  }
  advertiser.spent += 1;
  return absl::OkStatus();
}

absl::Status Admission::Enter(const Caller& caller, Lane lane) {
  const auto index = static_cast<size_t>(lane);
  const Counts limits = {limits_.max_calls, limits_.max_waiting, limits_.max_uploads,
                         limits_.max_uploads};
  constexpr std::array kKinds = {"calls", "calls that wait", "uploads and other heavy calls",
                                 "backup calls"};
  const std::lock_guard lock(mutex_);
  Advertiser* const advertiser = caller.is_operator() ? nullptr : &advertisers_[caller.advertiser];
  if (advertiser != nullptr) RETURN_IF_ERROR(Charge(*advertiser, lane));
  int& calls = (caller.is_operator() ? operator_calls_ : advertiser_calls_)[index];
  if (calls >= limits[index]) {
    return WithReason("OVERLOADED",
                      ResourceExhausted("the server is at its limit of {} concurrent {}; try again",
                                        limits[index], kKinds[index]));
  }
  ++calls;
  if (advertiser != nullptr) ++advertiser->calls[index];
  return absl::OkStatus();
}

void Admission::Leave(const Caller& caller, Lane lane) {
  const auto index = static_cast<size_t>(lane);
  const std::lock_guard lock(mutex_);
  --(caller.is_operator() ? operator_calls_ : advertiser_calls_)[index];
  if (!caller.is_operator()) --advertisers_[caller.advertiser].calls[index];
}

}  // namespace trueseed
