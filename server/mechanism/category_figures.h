// What purchases win on a joint sample, where only the members of a category contest a user.
#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <span>
#include <vector>

#include "server/base/status.h"
#include "server/base/stop_check.h"
#include "server/mechanism/estimates.h"
#include "server/mechanism/live_draft.h"
#include "server/mechanism/mechanism.h"
#include "server/planning/joint_sample.h"

namespace trueseed {

// Which list of a sample each advertiser's seeds are valued on. With own plans, rivals need worlds
// that are independent, so they have a list each. Advertisers of different categories share lists.
struct SampleLayout {
  // The lists are the first `depth` seeds of the ladders.
  explicit SampleLayout(const Offer& offer, size_t depth = SIZE_MAX);

  std::vector<SampledList> lists;
  std::vector<uint32_t> offsets;  // of each list among the sample's places, and last their number
  std::vector<uint32_t> list_of;  // by advertiser
};

// The arguments must outlive it. Thread-safe.
class CategoryFigures {
 public:
  struct Split {
    std::vector<Estimate> by_advertiser;
    std::vector<Estimate> by_purchase;
    Estimate total;  // a user counts once in each category
  };
  struct Additions {
    std::vector<Estimate> by_seed;  // to its owner's reach, beyond its earlier ones
    Estimate total;
  };
  struct Outlook {
    std::vector<std::vector<Estimate>> curves;  // for each advertiser, by its lower report
    std::vector<double> luck;                   // the standard deviation of its reach
  };

  // `sample` is of the layout's lists.
  CategoryFigures(const Offer& offer, const SampleLayout& layout, const JointSample& sample)
      : offer_(offer), layout_(layout), sample_(sample) {}

  Split Value(std::span<const Purchase> purchases) const;

  // What the `added` seeds win beside the `kept` ones. Only their owners and places are read.
  Additions Add(std::span<const Award> kept, std::span<const Award> added) const;

  // The mean over some plays of what each advertiser wins with the purchases that each of its
  // rising `lower` reports pays for. Which rows value which play depends on no purchase, so a
  // higher report never lowers a mean. The margins allow for the number of plays.
  absl::StatusOr<Outlook> Expect(size_t plays,
                                 absl::FunctionRef<std::vector<Purchase>(size_t play)> purchases_of,
                                 std::span<const Amounts> lower, const StopCheck& stop) const;

 private:
  class Contests;
  class RowWeights;

  double ScaleOf(size_t advertiser) const { return sample_.Scale(layout_.list_of[advertiser]); }

  const Offer& offer_;
  const SampleLayout& layout_;
  const JointSample& sample_;
};

}  // namespace trueseed
