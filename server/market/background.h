#pragma once

#include <absl/functional/function_ref.h>

namespace trueseed {

// Runs `work` on `threads` threads of low priority, so that calls are served first, and waits for
// it.
void RunInBackground(int threads, absl::FunctionRef<void()> work);

}  // namespace trueseed
