// What an operator should know of a round's seeds, from other rounds and from the graphs. These are
// only advice, so what cannot be read is named in the warning and fails nothing.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "server/market/graphs.h"
#include "server/market/sales.h"

namespace trueseed {

// The other open rounds that could sell one of a round's seeds.
class DoubleSales {
 public:
  DoubleSales() = default;
  DoubleSales(const v1::Round& round, const LoadedPlans& plans);

  // Looks at the open rounds that it has not seen yet.
  void Look(const Store& store, Sales& sales);

  std::optional<std::string> Warning() const;

 private:
  absl::Status LookAt(const std::string& name, const Store& store, Sales& sales);

  std::set<std::string> on_sale_;
  std::set<std::string> seen_;
  std::set<std::string> shared_;  // seeds
  std::vector<std::string> sharing_;
  std::vector<std::string> unread_;
};

// Of advertisers whose caps buy too few seeds for a trial.
std::optional<std::string> StaggerWarning(const v1::Round& round, const LoadedPlans& plans);

// The round's seeds that are no longer candidates in the latest version of their graph.
absl::StatusOr<std::vector<std::string>> RemovedSeeds(const v1::Round& round,
                                                      const LoadedPlans& plans, Graphs& graphs);

// Of probabilities that were learned from too little, and of seeds that a graph no longer has.
std::vector<std::string> GraphWarnings(const v1::Round& round, const LoadedPlans& plans,
                                       Graphs& graphs);

}  // namespace trueseed
