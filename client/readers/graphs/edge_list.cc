#include <algorithm>

#include "client/readers/graphs/first_row.h"
#include "client/readers/graphs/foreign_formats.h"
#include "client/readers/graphs/formats.h"
#include "client/readers/graphs/python_dict.h"
#include "client/readers/graphs/row_number_watch.h"
#include "client/readers/graphs/stated_direction.h"
#include "client/readers/tables/table.h"
#include "server/base/text.h"
#include "server/tables/headings.h"
#include "server/tables/number.h"

namespace trueseed {
namespace {

enum : uint8_t { kSource, kTarget, kValue };

constexpr size_t kFewRows = 8;

// NetworkX's dictionary is the last field, and then --value-column names one of its keys.
bool HasDictionaries(const Dialect& dialect) {
  return std::ranges::any_of(dialect.rows, [](const SampleRow& row) {
    return row.fields.size() == 3 && row.fields[2].starts_with('{') && PythonDict(row.fields[2]);
  });
}

TableShape EdgeShape(const EdgeStream& edges, bool dictionaries) {
  const FileOptions& options = edges.options();
  TableShape shape = {{ColumnFor(Role::kSource, options.source_column),
                       ColumnFor(Role::kTarget, options.target_column)}};
  if (edges.wants_values())
    shape.columns.push_back(
        ColumnFor(edges.value_role(), dictionaries ? "" : options.value_column));
  return shape;
}

class EdgeListReader {
 public:
  EdgeListReader(TextTable& table, EdgeStream& edges, std::optional<bool> undirected)
      : table_(table),
        layout_(table.layout()),
        edges_(edges),
        undirected_(undirected),
        type_column_(Headed("type")),
        node_column_(std::ranges::count(layout_.header, "_labels") > 0 ? Headed("id") : kUnfound),
        row_numbers_(layout_) {}

  absl::Status Run() {
    for (const SampleRow& comment : table_.dialect().preamble) NoteFollowing(comment.text);
    for (bool first = true;; first = false) {
      ASSIGN_OR_RETURN(const bool more, table_.Next());
      if (!more) break;
      if (first) first_row_ = FirstRow::Hold(table_, edges_);
      const bool held = first && first_row_;
      if (held && first_row_->surely_counts()) continue;
      if (absl::Status added = AddRow(held); !added.ok()) return table_.row().Blame(added);
    }
    RETURN_IF_ERROR(row_numbers_.Check(edges_.report()));
    return first_row_ ? first_row_->Settle() : absl::OkStatus();
  }

 private:
  size_t Headed(std::string_view name) const {
    const size_t place =
        std::ranges::find(layout_.header, name, Normalized) - layout_.header.begin();
    return place == layout_.header.size() ? kUnfound : place;
  }

  absl::Status AddRow(bool held) {
    const std::string_view source = table_.Cell(kSource);
    const std::string_view target = table_.Cell(kTarget);
    const std::vector<std::string_view>& fields = table_.row().fields();
    if (source.empty() || target.empty()) {
      // Neo4j's APOC lists nodes and relationships in one table.
      if (source == target && node_column_ < fields.size())
        return edges_.writer().AddNode(fields[node_column_]);
      return table_.Require(source.empty() ? kSource : kTarget);
    }
    std::optional<double> value;
    if (edges_.wants_values()) {
      ASSIGN_OR_RETURN(value, Value());
    }
    if (fields.size() > layout_.positions.size() && !noted_unused_) NoteUnusedColumns(fields);
    if (row_numbers_.active()) row_numbers_.See(fields);
    const std::optional<bool> undirected =
        type_column_ < fields.size() ? Direction(fields[type_column_]) : undirected_;
    if (held) {
      if (first_row_) first_row_->SetEdge(value, undirected);
      return absl::OkStatus();
    }
    if (first_row_) first_row_->See(source, target);
    return edges_.Add(source, target, value, undirected);
  }

  absl::StatusOr<double> Value() const {
    const std::string_view cell = table_.Cell(kValue);
    const auto entries = cell.starts_with('{') ? PythonDict(cell) : std::nullopt;
    if (!entries) return table_.Number(kValue);
    const auto rank = [&](const auto& entry) {
      return edges_.ValueRank(entry.first).value_or(SIZE_MAX);
    };
    const auto best = std::ranges::min_element(*entries, {}, rank);
    if (best != entries->end() && rank(*best) != SIZE_MAX) return ReadNumber(best->second, '.');
    return InvalidArgument(
        "the edge has no value; give it one, or name its key with --value-column");
  }

  std::optional<bool> Direction(std::string_view type) {
    if (type != last_type_) {
      last_type_ = type;
      last_direction_ = TypeIsUndirected(type);
      const bool gephi = layout_.header[type_column_].size() == 4;  // and not Neo4j's :TYPE
      if (gephi && !last_direction_ && !type.empty() && !undirected_ &&
          !edges_.options().undirected && !std::exchange(noted_type_, true)) {
        edges_.report().Notice(fmt::format(
            "the Type {} is unknown as a direction, and is passed over; --undirected adds the "
            "reverse edges",
            Quoted(type)));
      }
    }
    return last_direction_ ? last_direction_ : undirected_;
  }

  void NoteFollowing(std::string_view text) {
    const auto heading = [&](size_t end) {
      return layout_.positions[end] < layout_.header.size() ? layout_.header[layout_.positions[end]]
                                                            : "";
    };
    const FileOptions& options = edges_.options();
    const bool settled = options.reverse || layout_.named || options.undirected == true ||
                         (SaysInfluences(heading(kSource), heading(kTarget)) &&
                          !AreFromAndTo(heading(kSource), heading(kTarget)));
    if (settled || !SpeaksOfFollowing(text)) return;
    edges_.report().Notice(
        "the file speaks of following; if a row means that its source follows its target, give "
        "--reverse");
  }

  void NoteUnusedColumns(const std::vector<std::string_view>& fields) {
    for (size_t i = 0; i < fields.size() && !IsPlainComment(fields[i], std::nullopt); ++i) {
      if (fields[i].empty() || fields[i] == "{}" || std::ranges::count(layout_.positions, i) > 0)
        continue;
      noted_unused_ = true;
      if (fields[i].find(' ') == std::string_view::npos) NoteFollowing(fields[i]);
      const bool label = i < layout_.header.size() && layout_.header[i].empty();
      if (i == type_column_ || label || edges_.wants_values()) continue;
      const std::string name =
          i < layout_.header.size() ? " (" + Quoted(layout_.header[i]) + ")" : "";
      if (i > std::min(layout_.positions[kSource], layout_.positions[kTarget]) ||
          edges_.ValueRank(name))
        edges_.LeaveUnused(i == 2 ? "a third column" + name
                                  : fmt::format("column {}{}", i + 1, name));
    }
  }

  TextTable& table_;
  const Layout& layout_;
  EdgeStream& edges_;
  const std::optional<bool> undirected_;
  const size_t type_column_;
  const size_t node_column_;
  RowNumberWatch row_numbers_;
  std::optional<FirstRow> first_row_;
  std::string last_type_;
  std::optional<bool> last_direction_;
  bool noted_type_ = false;
  bool noted_unused_ = false;
};

absl::Status ReadChecked(Input& text, Dialect dialect, EdgeStream& edges) {
  const FileOptions& options = edges.options();
  const bool described = !options.source_column.empty() && !options.target_column.empty();
  const bool scrap = edges.parts().layout && dialect.rows.size() < kFewRows;
  if (options.format.empty() && !described && !scrap) RETURN_IF_ERROR(RefuseForeignTable(dialect));
  return ReadEdgeTable(text, std::move(dialect), options, edges);
}

}  // namespace

absl::Status ReadEdgeTable(Input& text, Dialect dialect, const FileOptions& options,
                           EdgeStream& edges) {
  std::optional<Layout>& earlier = edges.parts().layout;
  const TableShape shape = EdgeShape(edges, HasDictionaries(dialect));
  ASSIGN_OR_RETURN(const std::optional<bool> undirected, StatedUndirected(dialect, options));
  ASSIGN_OR_RETURN(const auto table, TextTable::Open(text, std::move(dialect), shape, options,
                                                     edges.report(), earlier));
  if (!options.ids_as_text) RETURN_IF_ERROR(RefuseListCells(table->dialect(), table->layout()));
  RETURN_IF_ERROR(EdgeListReader(*table, edges, undirected).Run());
  const Rows rows = table->dialect().rows;
  if (!rows.empty() && rows.back().line > table->layout().data_after) earlier = table->layout();
  return absl::OkStatus();
}

absl::Status ReadEdgeList(Input& text, EdgeStream& edges) {
  ASSIGN_OR_RETURN(Dialect dialect, GuessDialect(text, edges.options(), /*one_column=*/false));
  // A few rows show little. They wait, in case a larger part of the same table follows.
  EdgeStream::Parts& parts = edges.parts();
  if (dialect.whole && dialect.rows.size() < kFewRows && !parts.layout && parts.may_wait()) {
    ASSIGN_OR_RETURN(const std::string_view all, text.Peek(1));
    parts.waiting.push_back({edges.report().place, std::string(all), std::move(dialect)});
    return absl::OkStatus();
  }
  return ReadChecked(text, std::move(dialect), edges);
}

absl::Status FinishGraph(EdgeStream& edges) {
  auto waiting = std::exchange(edges.parts().waiting, {});
  std::ranges::stable_sort(waiting, std::greater(),
                           [](auto& part) { return part.dialect.rows.size(); });
  for (auto& [place, text, dialect] : waiting) {
    edges.report().place = place;
    const absl::Status read = ReadChecked(*Input::OfText(text), std::move(dialect), edges);
    RETURN_IF_ERROR(place.empty() ? read : At(place, read));
  }
  edges.Finish();
  return absl::OkStatus();
}

}  // namespace trueseed
