#pragma once

#include <absl/status/status.h>

#include <chrono>
#include <string_view>

namespace trueseed {

// All that the gate needs from the transport that a call came in on.
class IncomingCall {
 public:
  virtual ~IncomingCall() = default;

  // The value of the `authorization` header, or nothing. It lasts as long as the call.
  virtual std::string_view authorization() const = 0;

  // time_point::max() if the caller set none.
  virtual std::chrono::system_clock::time_point deadline() const = 0;

  // Whether the caller is gone or its deadline has passed. Any thread may ask.
  virtual bool IsCancelled() const = 0;

  // Ends the call with this error, and makes a pending read or write return. Any thread may call
  // it, and it must not wait for the peer.
  virtual void CutOff(const absl::Status& status) = 0;
};

}  // namespace trueseed
