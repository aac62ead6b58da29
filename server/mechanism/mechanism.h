#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "server/base/status.h"

namespace trueseed {

enum class Mechanism : uint8_t {
  kAuto,
  kPrefix,
  kTable,
  kTablePaper,
  kLottery,
  kLotteryPaper,
  kDraft,
  // Orderings under which under-reporting can pay. They are audited, and never drawn.
  kDictator,
  kRoundRobin,
  kSmallestFirst,
  kLargestFirst,
};

constexpr bool IsTable(Mechanism mechanism) {
  return mechanism == Mechanism::kTable || mechanism == Mechanism::kTablePaper;
}

// The table's work grows with the cube of the total budget.
inline constexpr int kMaxTableTotal = 4096;

// What the advertisers bring to a draw, each at its own index.
struct Bids {
  std::vector<int> budgets;
  std::vector<double> appeals;  // matter under overlap only

  int total() const;
};

std::string_view NameOf(Mechanism mechanism);

// The empty name is auto.
absl::StatusOr<Mechanism> ParseMechanism(std::string_view name);

enum class Use : uint8_t { kDraw, kAudit };

// What the plans of a draw add to the paper's setting.
struct Extras {
  bool costs = false;
  bool own_plans = false;
};

// Settles auto, and refuses what does not apply or, for a draw, has no guarantee. It sees no
// budget, so no report can change the choice.
absl::StatusOr<Mechanism> Resolve(Mechanism requested, size_t advertisers, bool additive, Use use,
                                  Extras extras = {});

// Refuses a total, of what `field` names, that the plan or the resolved mechanism cannot serve.
absl::Status CheckTotal(Mechanism mechanism, int64_t total, int max_seeds, std::string_view field);

}  // namespace trueseed
