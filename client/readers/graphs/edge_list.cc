#include <absl/strings/ascii.h>
#include <absl/strings/match.h>

#include <algorithm>

#include "client/readers/graphs/counts_line.h"
#include "client/readers/graphs/formats.h"
#include "client/readers/tables/number.h"
#include "client/readers/tables/table.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

enum : uint8_t { kSource, kTarget, kValue };

TableShape EdgeShape(const EdgeStream& edges) {
  const FileOptions& options = edges.options();
  TableShape shape = {{{"--source-column",
                        options.source_column,
                        {"source", "sourceid", "sourcenode", "sourcenodeid", "src", "srcid", "from",
                         "fromid", "fromnode", "fromnodeid", "fromuser", "userid1", "startid",
                         "influencer", "sender", "origin"}},
                       {"--target-column",
                        options.target_column,
                        {"target", "targetid", "targetnode", "targetnodeid", "dst", "dstid", "dest",
                         "destination", "tgt", "to", "toid", "tonode", "tonodeid", "touser",
                         "userid2", "endid", "influenced", "receiver", "recipient"}}}};
  if (edges.wants_values())
    shape.columns.push_back({"--value-column", options.value_column, edges.ValueNames(), true});
  return shape;
}

// What the comments at the top say about direction: KONECT's "% sym" and SNAP's "# Undirected
// graph".
absl::StatusOr<std::optional<bool>> StatedUndirected(const Dialect& dialect,
                                                     const FileOptions& options) {
  for (const SampleRow& comment : dialect.preamble) {
    const std::string text =
        absl::AsciiStrToLower(std::string(Trimmed(std::string_view(comment.text).substr(1)))) + ' ';
    const std::string word = text.substr(0, text.find_first_of(" \t,;:."));
    const bool konect = comment.text.starts_with('%');
    if (word == "undirected" || (konect && word == "sym")) return true;
    if (word == "directed" || (konect && word == "asym")) return false;
    if (konect && word == "bip" && !options.undirected) {
      return InvalidArgument(
          "the file is bipartite, so the same number is a different node in each column; give each "
          "side its own ids, or give --directed or --undirected to take them for the same");
    }
  }
  return std::nullopt;
}

class EdgeListReader {
 public:
  EdgeListReader(TextTable& table, EdgeStream& edges, std::optional<bool> undirected)
      : table_(table), edges_(edges), undirected_(undirected) {
    const std::vector<std::string>& header = table.layout().header;
    type_column_ = std::ranges::find(header, "type", Normalized) - header.begin();
    if (type_column_ == header.size()) type_column_ = SIZE_MAX;
  }

  absl::Status Run() {
    for (bool first = true;; first = false) {
      ASSIGN_OR_RETURN(const bool more, table_.Next());
      if (!more) return SettleFirstRow();
      if (first && HoldFirstRow()) continue;
      RETURN_IF_ERROR(table_.row().Blame(AddRow()));
    }
  }

 private:
  // The first row, while it may be the counts. Only the whole file can tell.
  struct Held {
    std::string place;
    std::vector<std::string> fields;
    bool surely_counts;
  };

  bool HoldFirstRow() {
    const std::optional<bool> stated = edges_.options().counts_line;
    const RowReader& row = table_.row();
    std::vector<std::string> fields(row.fields().begin(), row.fields().end());
    while (fields.back().empty()) fields.pop_back();
    const bool numbers =
        std::ranges::all_of(fields, [](auto& field) { return WholeNumber(field).has_value(); });
    const Layout& layout = table_.layout();
    const bool guessable =
        numbers && fields.size() <= 2 && layout.data_after == 0 && layout.positions[kSource] == 0;
    if (!stated.value_or(guessable)) return false;
    const auto& sample = table_.dialect().rows;
    const bool short_of_a_value = edges_.wants_values() || fields.size() == 1;
    const bool surely = stated.value_or(false) || (short_of_a_value && sample.size() > 1 &&
                                                   sample[1].fields.size() > fields.size());
    if (short_of_a_value && !surely) return false;
    held_ = {LineAndText(row.line(), row.text()), std::move(fields), surely};
    return true;
  }

  absl::Status AddRow() {
    const std::string_view source = table_.Cell(kSource);
    const std::string_view target = table_.Cell(kTarget);
    if (source.empty() || target.empty()) return table_.Require(source.empty() ? kSource : kTarget);
    const std::vector<std::string_view>& fields = table_.row().fields();
    std::optional<double> value;
    if (edges_.wants_values()) {
      ASSIGN_OR_RETURN(value, table_.Number(kValue));
    } else if (fields.size() > 2 && !noted_unused_) {
      NoteUnusedColumn(fields);
    }
    std::optional<bool> undirected = undirected_;
    if (type_column_ < fields.size()) {  // as Gephi writes it
      const absl::string_view type(fields[type_column_].data(), fields[type_column_].size());
      if (absl::EqualsIgnoreCase(type, "undirected")) undirected = true;
      if (absl::EqualsIgnoreCase(type, "directed")) undirected = false;
    }
    if (held_ && numeric_ids_) {
      const auto from = WholeNumber(source);
      const auto to = WholeNumber(target);
      numeric_ids_ = from && to;
      largest_id_ = std::max({largest_id_, from.value_or(0), to.value_or(0)});
    }
    return edges_.Add(source, target, value, undirected);
  }

  void NoteUnusedColumn(const std::vector<std::string_view>& fields) {
    const Layout& layout = table_.layout();
    for (size_t i = 0; i < fields.size() && !IsPlainComment(fields[i], std::nullopt); ++i) {
      if (fields[i].empty() || i == type_column_ || std::ranges::count(layout.positions, i) > 0)
        continue;
      const std::string name =
          i < layout.header.size() ? " (" + Quoted(layout.header[i]) + ")" : "";
      edges_.LeaveUnused(i == 2 ? "a third column" + name
                                : fmt::format("column {}{}", i + 1, name));
      noted_unused_ = true;
      return;
    }
  }

  absl::Status SettleFirstRow() {
    if (!held_) return absl::OkStatus();
    const auto& [place, fields, surely_counts] = *held_;
    GraphWriter& writer = edges_.writer();
    RETURN_IF_ERROR(writer.Flush());
    const uint64_t nodes = writer.totals().node_count();
    FirstRow verdict = surely_counts ? FirstRow::kCounts : FirstRow::kEdge;
    if (!surely_counts && numeric_ids_) {
      verdict = JudgeFirstRow({WholeNumber(fields[0]).value_or(0),
                               WholeNumber(fields[1]).value_or(0), writer.HasNode(fields[0]),
                               writer.HasNode(fields[1]), nodes, largest_id_, edges_.edges()});
    }
    if (verdict == FirstRow::kAmbiguous) {
      return InvalidArgument(
          "{} could be an edge, or the counts of the {} nodes and {} rows that follow; give "
          "--counts-line or --no-counts-line",
          place, nodes, edges_.edges());
    }
    if (verdict == FirstRow::kCounts) {
      edges_.report().detected.emplace_back("counts line");
      edges_.report().Notice(fmt::format(
          "{} is taken for the counts line, and {} nodes in {} rows follow; --no-counts-line says "
          "otherwise",
          place, nodes, edges_.edges()));
      return absl::OkStatus();
    }
    if (verdict == FirstRow::kDoubtfulEdge) {
      edges_.report().Notice(
          fmt::format("{} is read as an edge; if it holds counts, give --counts-line", place));
    }
    return At(place, edges_.Add(fields[0], fields[1], std::nullopt, undirected_));
  }

  TextTable& table_;
  EdgeStream& edges_;
  const std::optional<bool> undirected_;
  size_t type_column_;
  std::optional<Held> held_;
  bool numeric_ids_ = true;
  uint64_t largest_id_ = 0;
  bool noted_unused_ = false;
};

}  // namespace

absl::Status ReadEdgeList(Input& text, EdgeStream& edges) {
  ASSIGN_OR_RETURN(const auto table,
                   TextTable::Open(text, EdgeShape(edges), edges.options(), edges.report()));
  ASSIGN_OR_RETURN(const std::optional<bool> undirected,
                   StatedUndirected(table->dialect(), edges.options()));
  return EdgeListReader(*table, edges, undirected).Run();
}

}  // namespace trueseed
