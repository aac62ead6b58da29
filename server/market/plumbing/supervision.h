#pragma once

#include "server/learning/sweep.h"
#include "server/market/plumbing/call.h"
#include "server/market/plumbing/streams.h"

namespace trueseed {

// Sends the progress of work on a log to its caller.
template <typename Response>
Supervision Supervise(const Call& call, Sender<Response> send) {
  return {call.stop, [send](std::string_view phase, double fraction) {
            Response part;
            part.mutable_progress()->set_phase(std::string(phase));
            part.mutable_progress()->set_fraction(fraction);
            send(part);
          }};
}

}  // namespace trueseed
