#pragma once

#include "server/graph/graph_editor.h"
#include "trueseed/v1/graph.pb.h"

namespace trueseed {

// Checks the untrusted parts of an update, and gathers them within a memory budget.
class EditCollector {
 public:
  EditCollector(Probabilities probabilities, MemoryBudget& budget,
                std::optional<float> default_value = std::nullopt)
      : probabilities_(probabilities), memory_(budget) {
    edits_.default_value = default_value;
  }

  // Takes any message of the stream but its end.
  absl::Status Add(const v1::UpdateGraphRequest& part);

  const GraphEdits& edits() const { return edits_; }

 private:
  const Probabilities probabilities_;
  Reservation memory_;
  GraphEdits edits_;
};

}  // namespace trueseed
