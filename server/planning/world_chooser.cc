#include "server/planning/world_chooser.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace trueseed {
namespace {

constexpr uint32_t kLeastGiant = 180;  // nodes. Smaller ones are one community among many
constexpr uint32_t kSureGiant =
    600;  // nodes. The pilot's mean leaves bare roots out, so can hide it
constexpr double kGiantsPart = 0.25;    // of the mean sample
constexpr double kMarginWanted = 1.4;   // times the tolerance
constexpr double kCloseEnough = 1.3;    // times the worlds that there are
constexpr uint32_t kFewestWorlds = 16;  // for a spread between them that means something
constexpr uint32_t kFirstWorlds = 64;
constexpr uint32_t kMostForMargin = 1024;  // seeds that need more add next to nothing
constexpr double kWorldWork = 1 << 25;     // nodes and live edges: some tenths of a second
constexpr double kWorkAfterFailures = 16;
constexpr double kBytesPerWork = 4;

}  // namespace

absl::StatusOr<std::unique_ptr<WorldChooser>> WorldChooser::Create(Shards& shards,
                                                                   const PlanSpec& spec,
                                                                   double mean_size) {
  if (!WorldStore::Suits(shards.sampler())) return nullptr;
  ASSIGN_OR_RETURN(auto worlds, WorldStore::Create(shards, StreamKey(spec.seed, Stream::kWorlds)));
  const Giant& giant = worlds->giant();
  const bool explains_samples = giant.size >= kSureGiant || giant.volume >= kGiantsPart * mean_size;
  if (giant.size < kLeastGiant || !explains_samples) return nullptr;
  return std::make_unique<WorldChooser>(std::move(worlds), spec);
}

WorldChooser::WorldChooser(std::unique_ptr<WorldStore> worlds, const PlanSpec& spec)
    : worlds_(std::move(worlds)),
      spec_(spec),
      work_(kWorldWork * std::min(4.0, (1 - kDefaultQuality) / (1 - spec.quality))),
      wanted_(std::min(kFirstWorlds, Affordable(work_))) {
  if (Affordable(work_) < kCloseEnough * wanted_) wanted_ = Affordable(work_);
}

uint32_t WorldChooser::Affordable(double work) const {
  double most = work / static_cast<double>(worlds_->giant().work);
  if (worlds() > 0)
    most = std::min(most, kBytesPerWork * work / static_cast<double>(worlds_->bytes()) * worlds());
  return static_cast<uint32_t>(std::clamp<double>(most, kFewestWorlds, WorldTally::kMostWorlds));
}

absl::StatusOr<std::optional<WorldLadder>> WorldChooser::Choose(std::span<const SeedId> fixed,
                                                                size_t spare) {
  while (true) {
    RETURN_IF_ERROR(worlds_->GrowTo(wanted_));
    ASSIGN_OR_RETURN(auto ladder, ChooseOnWorlds(*worlds_, spec_, fixed, spare));
    if (!ladder) return std::nullopt;
    const double margin = std::max(LaterGainMargin(std::span(ladder->gains).first(ladder->sold)),
                                   1.5 * GainMargin(std::span(ladder->gains).first(1)));
    const double excess = margin / (kMarginWanted * (1 - spec_.quality));
    const double wanted =
        std::min<double>(excess * excess * worlds(), std::min(kMostForMargin, Affordable(work_)));
    if (wanted < kCloseEnough * worlds()) return ladder;
    wanted_ = static_cast<uint32_t>(std::ceil(wanted));
  }
}

bool WorldChooser::AskForMore() {
  wanted_ = std::min(4 * worlds(), Affordable(kWorkAfterFailures * kWorldWork));
  return wanted_ >= kCloseEnough * worlds();
}

}  // namespace trueseed
