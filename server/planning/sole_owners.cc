#include "server/planning/sole_owners.h"

// Highway compiles the kernel once for each instruction set by including this file again.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "server/planning/sole_owners.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace trueseed::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

void SumSoleOwnersKernel(const Orderings& orderings, std::span<const Rivals> rivals,
                         uint32_t* of_first, uint32_t* of_second) {
  const hn::ScalableTag<uint32_t> tag;
  for (size_t lane = 0; lane < orderings.count(); lane += hn::Lanes(tag)) {
    auto first_sum = hn::Zero(tag);
    auto second_sum = hn::Zero(tag);
    for (const Rivals& group : rivals) {
      auto if_first = hn::Set(tag, group.samples);
      auto if_second = if_first;
      for (uint32_t i = 0; i < group.length; ++i) {
        const uint32_t place = group.places[i];
        const auto first_owns = hn::TestBit(hn::LoadU(tag, orderings.plane(place / 32) + lane),
                                            hn::Set(tag, 1U << place % 32));
        if_first = hn::IfThenElseZero(first_owns, if_first);
        if_second = hn::IfThenZeroElse(first_owns, if_second);
        if (i % 8 == 7 && hn::AllTrue(tag, hn::Eq(if_first, if_second))) break;  // both are zero
      }
      first_sum = hn::Add(first_sum, if_first);
      second_sum = hn::Add(second_sum, if_second);
    }
    hn::StoreU(first_sum, tag, of_first + lane);
    hn::StoreU(second_sum, tag, of_second + lane);
  }
}

}  // namespace trueseed::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace trueseed {

HWY_EXPORT(SumSoleOwnersKernel);

void SumSoleOwners(const Orderings& orderings, std::span<const Rivals> rivals,
                   std::span<uint32_t> of_first, std::span<uint32_t> of_second) {
  HWY_DYNAMIC_DISPATCH(SumSoleOwnersKernel)(orderings, rivals, of_first.data(), of_second.data());
}

}  // namespace trueseed
#endif
