// Graphs as people see them.
#pragma once

#include <string>

#include "client/cli/arguments/command.h"

namespace trueseed {

// As --probability takes it.
std::string ProbabilityText(const v1::Probability& probability);

// Completes "the probabilities are".
std::string ProvenanceText(const v1::Provenance& provenance);
std::string RangeText(const v1::CampaignRange& range);

// The log's rows, and what became of them.
std::string LogText(const v1::LogSummary& log);

absl::Status ShowGraph(const Arguments& arguments, const v1::Graph& graph);

}  // namespace trueseed
