// Logs, and what is learned from them, between their messages and the engine's types.
#pragma once

#include "server/learning/backtest.h"
#include "server/learning/learner.h"
#include "trueseed/v1/learning.pb.h"

namespace trueseed {

absl::StatusOr<LearningOptions> FromMessage(const v1::LearnGraphRequest::Header& header);

// Gives an untrusted chunk to the builder.
// `provenance` is that of the version to score.
absl::StatusOr<Weighing> FromMessage(const v1::BacktestGraphRequest::Header& header,
                                     const v1::Provenance& provenance);

absl::Status AddChunk(const v1::LogChunk& chunk, ActivityBuilder& builder);

// Sets the graph's provenance and its summary of the learning.
void Explain(const Learned& learned, const Activity& activity, const LearningOptions& options,
             v1::Graph& graph);

// Everything but what names the graph.
v1::Backtest ToMessage(const BacktestResult& result, const Activity& activity);

}  // namespace trueseed
