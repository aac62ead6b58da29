#include "server/splits/turns.h"

#include <numeric>
#include <utility>

namespace trueseed {

std::vector<Owner> Turns(TurnOrder order, std::span<const int> budgets) {
  std::vector<int> left(budgets.begin(), budgets.end());
  const int total = std::accumulate(left.begin(), left.end(), 0);
  std::vector<Owner> owners;
  while (std::ssize(owners) < total) {
    const size_t start = order == TurnOrder::kRoundRobin && !owners.empty() ? owners.back() + 1 : 0;
    size_t next = left.size();
    for (size_t step = 0; step < left.size(); ++step) {
      const size_t owner = (start + step) % left.size();
      if (left[owner] == 0) continue;
      if (next == left.size() || (order == TurnOrder::kSmallestFirst && left[owner] < left[next]) ||
          (order == TurnOrder::kLargestFirst && left[owner] > left[next])) {
        next = owner;
      }
    }
    --left[next];
    owners.push_back(static_cast<Owner>(next));
  }
  return owners;
}

std::vector<Owner> ShuffledOwners(std::span<const int> budgets, DrawSource& source) {
  std::vector<Owner> owners;
  for (size_t owner = 0; owner < budgets.size(); ++owner) {
    owners.insert(owners.end(), budgets[owner], static_cast<Owner>(owner));
  }
  for (size_t i = owners.size(); i > 1; --i) std::swap(owners[i - 1], owners[source.Below(i)]);
  return owners;
}

}  // namespace trueseed
