#include "client/cli/files/graph_export.h"

#include <cstdlib>

#include "client/cli/terminal/graph_summary.h"
#include "client/readers/tables/csv_cell.h"
#include "client/readers/tables/table.h"

namespace trueseed {
namespace {

// A reader rounds to a double first, so in rare cases a float's shortest digits would come back as
// its neighbour.
std::string ShortestFloat(float value) {
  const std::string digits = fmt::format("{}", value);
  return static_cast<float>(std::strtod(digits.c_str(), nullptr)) == value
             ? digits
             : fmt::format("{}", double{value});
}

}  // namespace

std::string GraphExport::Preamble() const { return guarded_ ? std::string(kGuardNote) + '\n' : ""; }

absl::Status GraphExport::StartEdges() {
  if (std::exchange(started_, true)) return absl::OkStatus();
  const bool has_attributes = (!weights_.empty() && paths_.weights.empty()) ||
                              (!candidates_.empty() && paths_.candidates.empty());
  if (paths_.edges == "-" && has_attributes) {
    return InvalidArgument(
        "the graph has weights or candidates, which need files; give --output, or --weights and "
        "--candidates");
  }
  RETURN_IF_ERROR(edges_.Open(paths_.edges));
  const auto rule = graph_.probability().rule();
  const char* const value = rule == v1::Probability::RULE_COLUMN ? ",probability" : ",strength";
  return edges_.Write(fmt::format("{}source,target{}\n", Preamble(),
                                  rule >= v1::Probability::RULE_COLUMN ? value : ""));
}

absl::Status GraphExport::Take(const v1::ExportGraphResponse& part) {
  if (part.has_graph()) graph_ = part.graph();
  const v1::GraphChunk& chunk = part.chunk();
  for (const std::string& id : chunk.node_ids()) {
    // The note also tells an import that the header is one, and the ids are as they stand.
    guarded_ = guarded_ || NeedsGuard(id) || id == "source" || id == "target" || id == "node" ||
               IsMissing(id) ||
               (!IsDigits(id) && (AsFloatId(id) || IsDate(id) || id.starts_with('[')));
    cells_.push_back(CsvCell(id));
  }
  has_edge_.resize(cells_.size());
  for (const v1::NodeWeight& weight : chunk.weights())
    weights_ += fmt::format("{},{}\n", CsvCell(weight.node()), weight.weight());
  for (const std::string& id : chunk.candidates()) candidates_ += CsvCell(id) + '\n';
  if (chunk.sources().empty()) return absl::OkStatus();
  RETURN_IF_ERROR(StartEdges());
  std::string rows;
  for (int i = 0; i < chunk.sources_size(); ++i) {
    rows.append(cells_.at(chunk.sources(i))).append(",").append(cells_.at(chunk.targets(i)));
    if (i < chunk.values_size()) rows += ',' + ShortestFloat(chunk.values(i));
    rows += '\n';
    has_edge_[chunk.sources(i)] = has_edge_[chunk.targets(i)] = true;
  }
  return edges_.Write(rows);
}

absl::StatusOr<std::string> GraphExport::WriteAttribute(const std::string& name, std::string path,
                                                        const std::string& header,
                                                        const std::string& rows) const {
  if (rows.empty() && path.empty()) return "";
  if (path.empty()) path = fmt::format("{}.{}.csv", paths_.edges, name);
  RETURN_IF_ERROR(WriteOutputFile(path, Preamble() + header + rows));
  return fmt::format(" --{} {}", name, path);
}

absl::StatusOr<std::string> GraphExport::Finish() {
  RETURN_IF_ERROR(StartEdges());
  const bool valued = graph_.probability().rule() >= v1::Probability::RULE_COLUMN;
  const bool all_are_candidates = candidates_.empty() && !paths_.candidates.empty();
  for (size_t node = 0; node < cells_.size(); ++node) {
    if (!has_edge_[node])
      RETURN_IF_ERROR(edges_.Write(fmt::format("{0},{0}{1}\n", cells_[node], valued ? ",0" : "")));
    if (all_are_candidates) candidates_ += cells_[node] + '\n';
  }
  ASSIGN_OR_RETURN(const std::string weights,
                   WriteAttribute("weights", paths_.weights, "node,weight\n", weights_));
  ASSIGN_OR_RETURN(const std::string candidates,
                   WriteAttribute("candidates", paths_.candidates, "node\n", candidates_));
  RETURN_IF_ERROR(edges_.Commit());
  return "--probability " + ProbabilityText(graph_.probability()) + weights + candidates;
}

}  // namespace trueseed
