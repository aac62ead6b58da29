// What the commands about graphs share.
#pragma once

#include "client/cli/command.h"

namespace trueseed {

// The empty text is the default.
absl::StatusOr<v1::Probability> ParseProbability(const std::string& text);

// As --probability spells it.
std::string ProbabilityText(const v1::Probability& probability);

// Completes "the probabilities are".
std::string ProvenanceText(const v1::Provenance& provenance);

// The log's rows, and what became of them.
std::string LogText(const v1::LogSummary& log);

absl::Status ShowGraph(const Arguments& arguments, const v1::Graph& graph);

// A request that holds the command's NAME and --graph-version.
template <typename Request>
absl::StatusOr<Request> Versioned(const Arguments& arguments) {
  auto request = Named<Request>(arguments);
  ASSIGN_OR_RETURN(const uint32_t version, arguments.GraphVersion());
  request.set_version(version);
  return request;
}

}  // namespace trueseed
