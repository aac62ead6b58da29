// Decides whether to choose a ladder on whole worlds, and on how many. No guarantee depends on it.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "server/planning/world_greedy.h"

namespace trueseed {

class WorldChooser {
 public:
  // Null unless a giant component explains much of `mean_size`, that of a pilot's whole samples.
  // Both references must outlive the result.
  static absl::StatusOr<std::unique_ptr<WorldChooser>> Create(Shards& shards, const PlanSpec& spec,
                                                              double mean_size);

  WorldChooser(std::unique_ptr<WorldStore> worlds, const PlanSpec& spec);

  // As ChooseOnWorlds(), on as many worlds as resolve the first seed and the later ones, if that is
  // affordable.
  absl::StatusOr<std::optional<WorldLadder>> Choose(std::span<const SeedId> fixed, size_t spare);

  // Makes the next choice use more worlds, or returns false if it cannot.
  bool AskForMore();

  uint32_t worlds() const { return worlds_->size(); }

 private:
  uint32_t Affordable(double work) const;

  std::unique_ptr<WorldStore> worlds_;
  const PlanSpec& spec_;
  double work_;  // that may go into resolving seeds
  uint32_t wanted_;
};

}  // namespace trueseed
