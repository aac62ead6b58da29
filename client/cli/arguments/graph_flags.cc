#include "client/cli/arguments/graph_flags.h"

#include "client/cli/terminal/terminal.h"
#include "server/base/text.h"

namespace trueseed {

absl::StatusOr<v1::Probability> ParseProbability(const std::string& text) {
  v1::Probability probability;
  for (const auto rule : {v1::Probability::RULE_WEIGHTED_CASCADE, v1::Probability::RULE_COLUMN,
                          v1::Probability::RULE_STRENGTH}) {
    probability.set_rule(rule);
    if (text.empty() || text == Word(v1::Probability::Rule_Name(rule))) return probability;
  }
  const auto constant = ParseNumber("", text);
  if (!constant.ok()) {
    return InvalidArgument(
        "--probability is {}; give weighted-cascade, column, strength or a number", Quoted(text));
  }
  probability.set_rule(v1::Probability::RULE_CONSTANT);
  probability.set_constant(*constant);
  return probability;
}

}  // namespace trueseed
