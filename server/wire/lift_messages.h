// Trials between their messages and the engine's types.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "server/lift/lift.h"
#include "trueseed/v1/lift.pb.h"

namespace trueseed {

// Collects the untrusted rows of a log, as each campaign's adopters. After an error it must be
// dropped.
class AdoptionLog {
 public:
  // Rows from `until` on are left out. With `one_campaign`, all rows are of the campaign "".
  AdoptionLog(std::optional<int64_t> until_micros, bool one_campaign, MemoryBudget& budget)
      : until_(until_micros), one_campaign_(one_campaign), memory_(budget) {}

  absl::Status Add(const v1::LogChunk& chunk);

  uint64_t rows() const { return rows_; }
  uint64_t late_rows() const { return late_rows_; }

  // The number of rows in time, for each campaign that has any row.
  std::map<std::string, uint64_t> RowCounts() const;

  // Each once.
  std::vector<std::string> Adopters(const std::string& campaign) const;

 private:
  const std::optional<int64_t> until_;
  const bool one_campaign_;
  Reservation memory_;
  std::vector<std::string> users_;
  std::map<std::string, std::vector<uint32_t>> adopters_;
  std::vector<std::vector<uint32_t>*> campaigns_;
  uint64_t rows_ = 0;
  uint64_t late_rows_ = 0;
};

// Members that the graph lacks reach nobody, so they are left out, and counted in `unknown`.
absl::StatusOr<TrialDesign> DesignOf(const v1::MeasureLiftRequest::Header& header,
                                     const Graph& graph, size_t& unknown);

// Sets the sizes of the arms, and warns if they can show nothing.
void SetDesign(const TrialDesign& design, v1::Lift& message);

// The message must have its price.
void SetFigures(const Lift& lift, v1::Lift& message);

// With its scales as they are for a graph version that has been scaled by `graph_scale`.
std::vector<ScaleEvidence> EvidenceOf(const v1::Lift& message, double graph_scale);

}  // namespace trueseed
