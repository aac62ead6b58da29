#pragma once

#include <cstdint>
#include <optional>

#include "server/base/status.h"

namespace trueseed {

// The numbers of both enums are those of the API.
enum class Spread : uint8_t { kCascade = 1, kThreshold = 2 };
enum class Adoption : uint8_t { kWave = 1, kDistance = 2, kArrival = 3, kOverlap = 4 };

// Whether an advertiser's reach is the sum of its seeds' reaches, whoever owns the other seeds.
constexpr bool IsAdditive(Adoption adoption) { return adoption != Adoption::kOverlap; }

// What a ladder is made of: one impression on one user, numbered user * max_impressions + copy.
// Without repeated impressions it is the user's NodeId.
using SeedId = uint32_t;

// A diffusion model. The spread decides who is reached, and the adoption rule who wins them.
struct Model {
  Spread spread = Spread::kCascade;
  Adoption adoption = Adoption::kWave;
  std::optional<int> max_hops;
  std::optional<double> switching_exponent;
  double acceptance = 1;  // the chance that one impression takes effect
  int max_impressions = 1;
};

// Refuses values out of range, options with no effect, and combinations with no guarantee.
absl::Status ValidateModel(const Model& model);

}  // namespace trueseed
