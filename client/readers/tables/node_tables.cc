#include "client/readers/tables/node_tables.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "client/readers/tables/table.h"
#include "server/base/limits.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

absl::StatusOr<std::string_view> NodeOf(const TextTable& table, size_t column,
                                        const NodeCheck& is_node) {
  RETURN_IF_ERROR(table.Require(column));
  const std::string_view node = table.Cell(column);
  if (!is_node || is_node(node)) return node;
  return InvalidArgument("node {} is not in the graph; correct or remove it", Quoted(node));
}

}  // namespace

Column NodeColumn(const FileOptions& options) {
  return {"--node-column",
          options.node_column,
          {"node", "nodeid", "nodes", "seed", "seeds", "candidate", "candidates", "user", "userid",
           "users", "id", "vertex", "username", "account", "name", "label"}};
}

absl::Status ForEachRow(TextTable& table, const std::function<absl::Status()>& take) {
  while (true) {
    ASSIGN_OR_RETURN(const bool more, table.Next());
    if (!more) return absl::OkStatus();
    RETURN_IF_ERROR(table.row().Blame(take()));
  }
}

absl::Status CheckOneNode(const TextTable& table) {
  const Layout& layout = table.layout();
  const auto& fields = table.row().fields();
  const bool one_cell = fields.size() - std::ranges::count(fields, "") == 1;
  if (one_cell || !layout.header.empty() || layout.named || layout.numbered)
    return absl::OkStatus();
  return InvalidArgument(
      "it has several fields; list one node a row, quote an id that holds the delimiter, or "
      "give --node-column");
}

absl::Status ReadNodeList(Input& text, const FileOptions& options, FileReport& report,
                          const NodeCheck& is_node,
                          const std::function<absl::Status(std::string_view)>& take) {
  ASSIGN_OR_RETURN(const auto table,
                   TextTable::Open(text, {{NodeColumn(options)}, is_node}, options, report));
  const Layout& layout = table->layout();
  const std::vector<SampleRow>& rows = table->dialect().rows;
  if (layout.header.empty() && rows.size() > 1 && rows[0].text == "0" && rows[1].text != "1") {
    report.Notice(
        "the first line, 0, is read as a node; if it is the heading that pandas gives a Series, "
        "remove it");
  }
  return ForEachRow(*table, [&] {
    RETURN_IF_ERROR(CheckOneNode(*table));
    ASSIGN_OR_RETURN(const std::string_view node, NodeOf(*table, 0, is_node));
    return take(node);
  });
}

absl::Status ReadWeights(Input& text, const FileOptions& options, FileReport& report,
                         const NodeCheck& is_node,
                         const std::function<absl::Status(std::string_view, double)>& take) {
  const Column weights = {"--weight-column",
                          options.weight_column,
                          {"weight", "weights", "value", "worth", "score"},
                          Column::Holds::kNumbers};
  ASSIGN_OR_RETURN(
      const auto table,
      TextTable::Open(text, {{NodeColumn(options), weights}, is_node}, options, report));
  if (table->dialect().rows.size() <= (table->layout().header.empty() ? 0 : 1))
    report.Notice("it holds no weights");
  return ForEachRow(*table, [&] {
    ASSIGN_OR_RETURN(const std::string_view node, NodeOf(*table, 0, is_node));
    ASSIGN_OR_RETURN(const double weight, table->Number(1));
    return weight < 0 ? InvalidArgument("the weight {} is negative; give 0 or more", weight)
                      : take(node, weight);
  });
}

absl::Status ReadCosts(Input& text, const FileOptions& options, FileReport& report,
                       const std::function<absl::Status(std::string_view, double)>& take) {
  const Column costs = {"--cost-column",
                        options.weight_column,
                        {"micros", "costmicros", "pricemicros", "cost", "price", "fee"},
                        Column::Holds::kNumbers};
  ASSIGN_OR_RETURN(const auto table,
                   TextTable::Open(text, {{NodeColumn(options), costs}}, options, report));
  return ForEachRow(*table, [&] {
    ASSIGN_OR_RETURN(const std::string_view node, NodeOf(*table, 0, {}));
    const auto micros = table->Number(1);
    RETURN_IF_ERROR(At("the cost of node " + Quoted(node), micros.status()));
    if (*micros >= 1 && *micros <= kMaxMicros && *micros == std::floor(*micros))
      return take(node, *micros);
    return InvalidArgument("the cost of node {} is {}; give whole micros from 1 to {}",
                           Quoted(node), Quoted(table->Cell(1)), kMaxMicros);
  });
}

absl::Status ReadAssignments(
    Input& text, const FileOptions& options, FileReport& report,
    const std::function<absl::Status(std::string_view, std::string_view)>& take) {
  const Column advertisers = {
      "--advertiser-column",
      options.advertiser_column,
      {"advertiser", "advertiserid", "advertisername", "advertisers", "brand", "owner", "campaign"},
      Column::Holds::kLabels};
  ASSIGN_OR_RETURN(const auto table, TextTable::Open(text, {{advertisers, NodeColumn(options)}, {}},
                                                     options, report));
  if (const Cells& header = table->layout().header;
      header == Cells{"advertiser", "node"} || header == Cells{"advertiser", "node", "micros"})
    table->Unguard();  // as `round result` writes
  const Layout& layout = table->layout();
  std::map<std::string, std::string> spellings;
  return ForEachRow(*table, [&] {
    const auto& fields = table->row().fields();
    const bool only_numbers = std::ranges::all_of(fields, IsInteger);
    if (fields.size() > 2 && only_numbers && layout.header.empty() && !layout.named &&
        !layout.numbered)
      return InvalidArgument(
          "this is not a row `advertiser,node`; give each seed a row of its own");
    RETURN_IF_ERROR(table->Require(0));
    ASSIGN_OR_RETURN(const std::string_view node, NodeOf(*table, 1, {}));
    const std::string label(table->Cell(0));
    const std::string& first = spellings.emplace(absl::AsciiStrToLower(label), label).first->second;
    if (first != label) {
      report.Notice(fmt::format("{} and {} differ only in case, and count as two advertisers",
                                Quoted(first), Quoted(label)));
    }
    return take(label, node);
  });
}

}  // namespace trueseed
