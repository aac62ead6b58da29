#include "server/sampling/model.h"

#include "server/base/limits.h"

namespace trueseed {

absl::Status ValidateModel(const Model& model) {
  if (model.max_hops && *model.max_hops < 1) {
    return InvalidArgument("max_hops is {}; give 1 or more, or leave it out for no limit",
                           *model.max_hops);
  }
  if (model.max_hops && model.adoption == Adoption::kArrival) {
    return InvalidArgument(
        "max_hops has no guarantee with adoption arrival: the first to arrive may take a longer "
        "path, so total reach would depend on the delays; use adoption wave or distance, or leave "
        "max_hops out");
  }
  if (const auto exponent = model.switching_exponent) {
    if (model.spread != Spread::kThreshold) {
      return InvalidArgument(
          "switching_exponent has no effect on spread cascade; use spread threshold, or leave it "
          "out");
    }
    if (*exponent > 1) {
      return InvalidArgument(
          "switching_exponent is {}: above 1 reach is not submodular, so there is no guarantee; "
          "give a number between 0 and 1, or leave it out for the linear threshold",
          *exponent);
    }
    const bool concave = *exponent > 0 && *exponent < 1;
    if (!concave) {
      return InvalidArgument(
          "switching_exponent is {}; give a number between 0 and 1, or leave it out for the linear "
          "threshold",
          *exponent);
    }
  }
  if (const bool in_range = model.acceptance > 0 && model.acceptance <= 1; !in_range) {
    return InvalidArgument("acceptance is {}; give a number above 0 and at most 1",
                           model.acceptance);
  }
  if (model.max_impressions < 1 || model.max_impressions > kMaxImpressions) {
    return InvalidArgument("max_impressions is {}; give a number from 1 to {}",
                           model.max_impressions, kMaxImpressions);
  }
  if (model.max_impressions > 1 && model.acceptance == 1) {
    return InvalidArgument(
        "max_impressions has no effect when the first impression always works; give an acceptance "
        "below 1, or leave it out");
  }
  return absl::OkStatus();
}

}  // namespace trueseed
