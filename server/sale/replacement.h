// Seeds in the place of those that were declined or failed. The guarantee of truthfulness covers
// the draw and not these, which no advertiser can ask for.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "server/mechanism/mechanism.h"
#include "server/sale/books.h"

namespace trueseed {

// Advertisers take turns, starting with the one that lost a seed first. Each takes the first seed
// on its ladder that the round's terms and its report allow, until it has made up for what it lost.
// Nobody gets a user who has declined or failed in the round.
class Replacements {
 public:
  // Only the advertisers who are `served` get any, and none gets a user who is `gone`. The offer
  // must outlive this.
  Replacements(const Offer& offer, const Books& books, std::span<const AdvertiserIndex> served,
               std::span<const std::string> gone);

  const std::vector<Placement>& placements() const { return placements_; }

  // Of the served: those who still lack something.
  const std::vector<AdvertiserIndex>& short_of_seeds() const { return short_of_seeds_; }

  // What Value() needs a sample of.
  std::vector<SampledList> SampledLists() const;

  // Sets what each placement adds, and returns what all add to the total.
  Estimate Value(const JointSample& sample);

 private:
  size_t Depth() const;

  const Offer& offer_;
  std::vector<Placement> placements_;
  std::vector<AdvertiserIndex> short_of_seeds_;
  std::vector<Award> kept_;
  std::vector<Award> added_;  // as in `placements_`
};

}  // namespace trueseed
