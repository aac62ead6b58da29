#include "client/readers/tables/node_tables.h"

#include <absl/strings/ascii.h>

#include <algorithm>

#include "client/readers/graphs/json.h"
#include "client/readers/tables/header.h"
#include "client/readers/tables/table.h"
#include "server/base/text.h"
#include "server/tables/money_cell.h"
#include "server/tables/spelling_watch.h"

namespace trueseed {
namespace {

constexpr size_t kMostRowsAboveHeader = 5;

absl::StatusOr<std::string_view> NodeOf(const TextTable& table, size_t column,
                                        const NodeCheck& is_node) {
  RETURN_IF_ERROR(table.Require(column));
  const std::string_view node = table.Cell(column);
  if (!is_node || is_node(node)) return node;
  return InvalidArgument("node {} is not in the graph; correct or remove it", Quoted(node));
}

Column NodeColumn(const FileOptions& options) {
  return ColumnFor(Role::kNode, options.node_column);
}

void DescribeSeed(std::string_view advertiser, std::string_view node, FileReport& report) {
  report.Row([&] { return fmt::format("{} has the seed {}", Quoted(advertiser), Quoted(node)); });
}

absl::Status ReadColumnPerAdvertiser(
    RowReader reader, Rows rows, const FileOptions& options, FileReport& report,
    const std::function<absl::Status(std::string_view, std::string_view)>& take) {
  const Cells& names = rows[0].fields;
  std::vector<std::string_view> sample;
  for (const SampleRow& row : rows.subspan(1))
    sample.insert(sample.end(), row.fields.begin(), row.fields.end());
  IdMender mender(sample, IdMender::Table::kColumns, options, {}, report);
  report.Notice(
      "each column is taken for one advertiser's seeds; --advertiser-column says otherwise");
  std::string room;
  const auto take_row = [&] {
    for (size_t i = 0; i < reader.fields().size(); ++i) {
      std::string_view node = reader.fields()[i];
      if (node.empty()) continue;
      if (i >= names.size() || names[i].empty())
        return InvalidArgument("it has more fields than there are advertisers");
      ASSIGN_OR_RETURN(const IdMender::Verdict verdict, mender.Mend(node, room));
      if (verdict == IdMender::Verdict::kMissing) {
        report.Notice(
            fmt::format("the placeholder {} on line {} is dropped", Quoted(node), reader.line()));
        continue;
      }
      if (verdict != IdMender::Verdict::kUser)
        return InvalidArgument("it is a row of totals; remove it");
      DescribeSeed(names[i], node, report);
      RETURN_IF_ERROR(take(names[i], node));
    }
    return absl::OkStatus();
  };
  while (true) {
    ASSIGN_OR_RETURN(const bool more, reader.Next());
    if (!more) return absl::OkStatus();
    if (reader.line() > rows[0].line && !IsPlainComment(reader.text(), options.comments))
      RETURN_IF_ERROR(reader.Blame(take_row()));
  }
}

}  // namespace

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
    report.Row([&] { return "the user " + Quoted(node); });
    return take(node);
  });
}

absl::Status ReadWeights(Input& text, const FileOptions& options, FileReport& report,
                         const NodeCheck& is_node,
                         const std::function<absl::Status(std::string_view, double)>& take) {
  const Column weights = ColumnFor(Role::kWeight, options.weight_column);
  ASSIGN_OR_RETURN(
      const auto table,
      TextTable::Open(text, {{NodeColumn(options), weights}, is_node}, options, report));
  if (table->dialect().rows.size() <= (table->layout().header.empty() ? 0 : 1))
    report.Notice("it holds no weights");
  return ForEachRow(*table, [&] {
    ASSIGN_OR_RETURN(const std::string_view node, NodeOf(*table, 0, is_node));
    ASSIGN_OR_RETURN(const double weight, table->Number(1));
    report.Row([&] { return fmt::format("{} weighs {}", Quoted(node), weight); });
    return weight < 0 ? InvalidArgument("the weight {} is negative; give 0 or more", weight)
                      : take(node, weight);
  });
}

absl::Status ReadCosts(Input& text, const FileOptions& options, FileReport& report,
                       int64_t largest_sum,
                       const std::function<absl::Status(std::string_view, double)>& take) {
  const TableShape shape = {{NodeColumn(options), ColumnFor(Role::kCost, options.weight_column)}};
  return ReadAnyTable(
      text, options, /*one_column=*/false,
      [&](Input& rows, Dialect dialect, const FileOptions& stated) {
        ASSIGN_OR_RETURN(const auto table, TextTable::Open(rows, std::move(dialect), shape, stated,
                                                           report, std::nullopt));
        const Layout& layout = table->layout();
        const size_t currency = FindOptional(layout.header, Role::kCurrency);
        MoneyReader money(
            stated,
            layout.positions[1] < layout.header.size() ? layout.header[layout.positions[1]] : "",
            table->SampleOf(1));
        const auto read_cost = [&]() -> absl::StatusOr<std::optional<int64_t>> {
          const auto& fields = table->row().fields();
          if (currency < fields.size()) RETURN_IF_ERROR(money.Meet(fields[currency]));
          if (!stated.drop_incomplete) RETURN_IF_ERROR(table->Require(1));
          return money.Read(table->Cell(1));
        };
        RETURN_IF_ERROR(ForEachRow(*table, [&] {
          ASSIGN_OR_RETURN(const std::string_view node, NodeOf(*table, 0, {}));
          const auto cost = read_cost();
          if (!cost.ok()) return At("the cost of node " + Quoted(node), cost.status());
          const int64_t micros = cost->value_or(0);
          if (micros == 0) {
            table->Drop("cost");
            return absl::OkStatus();
          }
          report.Row([&] {
            return fmt::format("{} costs {} currency units", Quoted(node), Money(micros));
          });
          return take(node, static_cast<double>(micros));
        }));
        return money.Finish(largest_sum, 0, report);
      });
}

absl::Status ReadAssignments(
    Input& text, const FileOptions& options, FileReport& report,
    const std::function<absl::Status(std::string_view, std::string_view)>& take) {
  const TableShape shape = {
      {ColumnFor(Role::kAdvertiser, options.advertiser_column), NodeColumn(options)}};
  ASSIGN_OR_RETURN(Dialect dialect, GuessDialect(text, options, /*one_column=*/false));
  for (size_t top = 0;
       top < std::min(kMostRowsAboveHeader, dialect.rows.size()) && options.header != false;
       ++top) {
    const Rows rows = Rows(dialect.rows).subspan(top);
    if (NamesTheColumns(rows[0].fields, shape)) break;
    ASSIGN_OR_RETURN(const bool wide, HasColumnPerAdvertiser(shape, rows, options));
    if (wide)
      return ReadColumnPerAdvertiser(RowReader(text, dialect.delimiter), rows, options, report,
                                     take);
  }
  ASSIGN_OR_RETURN(const auto table,
                   TextTable::Open(text, std::move(dialect), shape, options, report, std::nullopt));
  if (const Cells& header = table->layout().header;
      header.size() >= 2 && header[0] == "advertiser" && header[1] == "node" &&
      (header.size() == 2 || header[2] == "micros" || header[2] == "reach"))
    table->Unguard();  // as `round result` writes
  const Layout& layout = table->layout();
  SpellingWatch spellings("advertisers", report);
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
    if (IsPlaceholder(label) && IsNoLabel(label, options)) {
      table->Drop("advertiser");
      return absl::OkStatus();
    }
    DescribeSeed(label, node, report);
    spellings.See(label);
    return take(label, node);
  });
}

absl::Status ReadArms(
    Input& text, const FileOptions& options, FileReport& report,
    const std::function<absl::Status(std::string_view, bool, std::string_view)>& take) {
  constexpr size_t kBlock = 2;
  TableShape shape = {{NodeColumn(options), ColumnFor(Role::kArm), ColumnFor(Role::kBlock)}};
  ASSIGN_OR_RETURN(Dialect dialect, GuessDialect(text, options, /*one_column=*/false));
  const bool has_blocks = UsualWidth(dialect.rows) > kBlock;
  if (!has_blocks) {
    shape.columns.pop_back();
    report.Notice("the arms have no block column, so all their nodes are taken as one block");
  }
  ASSIGN_OR_RETURN(const auto table, TextTable::Open(text, std::move(dialect), std::move(shape),
                                                     options, report, std::nullopt));
  return ForEachRow(*table, [&] {
    ASSIGN_OR_RETURN(const std::string_view node, NodeOf(*table, 0, {}));
    const std::string arm = absl::AsciiStrToLower(std::string(table->Cell(1)));
    if (arm != "seeded" && arm != "held")
      return InvalidArgument("the arm is {}; give seeded or held", Quoted(table->Cell(1)));
    if (has_blocks) RETURN_IF_ERROR(table->Require(kBlock));
    if (has_blocks && IsNoLabel(table->Cell(kBlock), options))
      return InvalidArgument("the block {} is a placeholder; give each user its block",
                             Quoted(table->Cell(kBlock)));
    report.Row([&] { return fmt::format("{} is {}", Quoted(node), arm); });
    return take(node, arm == "seeded", has_blocks ? table->Cell(kBlock) : "");
  });
}

absl::Status ReadPlacements(
    Input& text, const FileOptions& options, FileReport& report,
    const std::function<absl::Status(std::string_view, std::string_view)>& take) {
  ASSIGN_OR_RETURN(const Dialect dialect, GuessDialect(text, options, /*one_column=*/true));
  bool with_advertisers = UsualWidth(dialect.rows) > 1 && options.node_column.empty();
  const auto top =
      std::span(dialect.rows).first(std::min(dialect.rows.size(), kMostRowsAboveHeader));
  for (const SampleRow& row : top) {
    if (options.header == false || FindByName(row.fields, NodeColumn(options)) == kUnfound)
      continue;
    with_advertisers = FindOptional(row.fields, Role::kAdvertiser) != kUnfound;
    break;
  }
  if (with_advertisers || !options.advertiser_column.empty())
    return ReadAssignments(text, options, report, take);
  return ReadNodeList(text, options, report, {},
                      [&](std::string_view node) { return take("", node); });
}

}  // namespace trueseed
