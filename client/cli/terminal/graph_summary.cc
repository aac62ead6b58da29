#include "client/cli/terminal/graph_summary.h"

#include <absl/strings/str_join.h>
#include <algorithm>

#include "client/cli/terminal/terminal.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

std::vector<TableRow> UploadRows(const v1::ImportSummary& summary) {
  return {{"rows read", Count(summary.edges_read())},
          {"self-loops", Count(summary.self_loops()) + " dropped"},
          {"repeats", Count(summary.repeats())},
          {"reverse edges", Count(summary.reverse_edges_added()) + " added"}};
}

std::string ChangesText(const v1::GraphChanges& changes) {
  if (changes.unchanged()) return "none, so no version is made";
  std::vector<std::string> parts;
  for (const auto& [count, what] : std::initializer_list<std::pair<uint64_t, const char*>>{
           {changes.nodes_added(), "nodes added"},
           {changes.nodes_removed(), "nodes removed"},
           {changes.edges_added(), "edges added"},
           {changes.edges_removed(), "edges removed"},
           {changes.values_changed(), "edges with another value"},
           {changes.weights_changed(), "nodes with another weight"},
           {changes.candidates_changed(), "nodes that became or ceased to be candidates"}}) {
    if (count > 0) parts.push_back(Count(count) + " " + what);
  }
  return fmt::format("since version {}{}{}", changes.base_version(), parts.empty() ? "" : ": ",
                     absl::StrJoin(parts, ", "));
}

std::vector<TableRow> LearningRows(const v1::Graph& graph) {
  const v1::LearningSummary& learning = graph.learning();
  std::vector<TableRow> rows = {
      {"log", LogText(learning.log())},
      {"trials",
       fmt::format("{} on {} edges", Amount(learning.trials()), Count(learning.tried_edges()))},
      {"prompted", Count(learning.prompted_adoptions()) + " adoptions followed an in-neighbour's"},
      {"unprompted", Percent(learning.unprompted_share()) + " of those might have happened anyway"},
      {"shuffled", Percent(learning.shuffled_share()) + " of the signal remains"},
      {"prior",
       fmt::format(
           "{:.3g}, worth {:.0f} trials for a source, {:.0f} for a target and {:.0f} for an edge",
           graph.provenance().prior(), learning.source_shrinkage(), learning.user_shrinkage(),
           learning.edge_shrinkage())}};
  if (learning.scaled_users() > 0)
    rows.push_back(
        {"scaled down", fmt::format("the edges into {} users", Count(learning.scaled_users()))});
  return rows;
}

}  // namespace

std::string ProbabilityText(const v1::Probability& probability) {
  return probability.rule() == v1::Probability::RULE_CONSTANT
             ? fmt::format("{}", probability.constant())
             : Word(v1::Probability::Rule_Name(probability.rule()));
}

std::string RangeText(const v1::CampaignRange& range) {
  return fmt::format("4 in 5 single campaigns reached {:.2f} to {:.2f} times their forecast",
                     range.low(), range.high());
}

std::string ProvenanceText(const v1::Provenance& provenance) {
  const std::string scaled =
      provenance.has_scale() ? fmt::format(", and then scaled by {:.3g}", provenance.scale()) : "";
  if (provenance.source() == v1::Provenance::SOURCE_GIVEN) return "given with the graph" + scaled;
  if (provenance.source() != v1::Provenance::SOURCE_LEARNED)
    return scaled.empty() ? "assumed, so reach ranks seeds and is no forecast" : "assumed" + scaled;
  return fmt::format(
      "learned from {}{}{}",
      provenance.campaign_count() == 0
          ? "past campaigns"
          : fmt::format("{} adoptions in {} campaigns", Count(provenance.adoption_count()),
                        Count(provenance.campaign_count())),
      provenance.net() ? ", net of unprompted adoption" : "", scaled);
}

std::string LogText(const v1::LogSummary& log) {
  return fmt::format("{} rows; ignored {} repeats, and {} rows of {} users that the graph lacks",
                     Count(log.rows_read()), Count(log.repeats()), Count(log.unknown_rows()),
                     Count(log.unknown_users()));
}

absl::Status ShowGraph(const Arguments& arguments, const v1::Graph& graph) {
  if (arguments.Has("--json")) std::ranges::for_each(graph.learning().warnings(), Notice);
  if (arguments.Has("--json")) std::ranges::for_each(graph.summary().notices(), Notice);
  return arguments.Show(graph, [&] {
    const v1::ImportSummary& summary = graph.summary();
    const std::string version =
        graph.version() == 0 ? "not stored" : fmt::format("version {}", graph.version());
    std::vector<TableRow> rows = {{"graph", graph.name() + ", " + version}};
    if (!summary.detected().empty())
      rows.push_back({"detected", absl::StrJoin(summary.detected(), ", ")});
    for (const std::string& reading : summary.readings()) rows.push_back({"read", reading});
    for (const std::string& example : summary.examples()) rows.push_back({"for example", example});
    std::ranges::copy(graph.has_learning() ? LearningRows(graph) : UploadRows(summary),
                      std::back_inserter(rows));
    if (summary.edges_removed() + summary.nodes_removed() + summary.missing() > 0) {
      rows.push_back(
          {"removed", fmt::format("{} nodes and {} edges; {} more were not there",
                                  Count(summary.nodes_removed()), Count(summary.edges_removed()),
                                  Count(summary.missing()))});
    }
    if (graph.has_changes()) rows.push_back({"changes", ChangesText(graph.changes())});
    rows.insert(rows.end(), {{"nodes", Count(graph.node_count())},
                             {"edges", Count(graph.edge_count()) + " directed"},
                             {"probability", ProbabilityText(graph.probability())},
                             {"provenance", ProvenanceText(graph.provenance())},
                             {"candidates", Count(graph.candidate_count())},
                             {"total weight", Amount(graph.total_weight())},
                             {"size", ReadableBytes(graph.size_bytes())}});
    if (graph.provenance().has_campaign_range())
      rows.push_back({"range", RangeText(graph.provenance().campaign_range())});
    for (const std::string& notice : summary.notices()) rows.push_back({"note", notice});
    for (const std::string& warning : graph.learning().warnings())
      rows.push_back({"warning", warning});
    PrintFacts(rows);
  });
}

}  // namespace trueseed
