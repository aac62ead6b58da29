#pragma once

#include "server/market/audiences.h"
#include "server/market/graphs.h"

namespace trueseed {

// A graph version as one plan sees it.
struct PlanGraph {
  const Graph& graph() const { return restricted->graph(); }

  storage::v1::GraphRecord record;
  std::shared_ptr<const RestrictedGraph> restricted;
  std::vector<storage::v1::AudienceRecord> audiences;
  // The seeds of the excluded rounds. A plan keeps them, so that it need not keep those rounds.
  v1::NodeList excluded;
};

class PlanGraphs {
 public:
  PlanGraphs(const Context& context, Graphs& graphs, Audiences& audiences)
      : context_(context), graphs_(graphs), audiences_(audiences) {}

  absl::StatusOr<PlanGraph> ForNewPlan(const v1::PlanSpec& spec) const {
    return Load(spec, nullptr);
  }
  absl::StatusOr<PlanGraph> ForStoredPlan(const v1::Plan& plan) const;

  // Under the catalog's lock. ABORTED if a name that it was loaded by now means something else.
  absl::Status CheckCurrent(const PlanGraph& loaded) const;

  absl::StatusOr<std::shared_ptr<const SpreadTables>> Tables(const PlanGraph& loaded,
                                                             const Model& model,
                                                             const StopCheck& stop) const {
    return graphs_.LoadTables(loaded.record, loaded.restricted, model, stop);
  }

  // Adds what the first release did not store, and a range that its graph has been given since.
  void Complete(v1::Plan& plan) const;

 private:
  absl::StatusOr<PlanGraph> Load(const v1::PlanSpec& spec, const v1::NodeList* excluded) const;

  const Context context_;
  Graphs& graphs_;
  Audiences& audiences_;
};

}  // namespace trueseed
