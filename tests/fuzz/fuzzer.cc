// libFuzzer's entry point. TRUESEED_FUZZ_TARGET names the target.

#include <algorithm>
#include <cstdint>
#include <cstdlib>

#include "tests/fuzz/targets.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const trueseed::FuzzTarget target = [] {
    const char* const name = std::getenv("TRUESEED_FUZZ_TARGET");
    const auto& targets = trueseed::FuzzTargets();
    return targets.at(
        std::ranges::find(targets, name == nullptr ? "" : name, &trueseed::FuzzTarget::name) -
        targets.begin());
  }();
  target.run({reinterpret_cast<const char*>(data), size});
  return 0;
}
