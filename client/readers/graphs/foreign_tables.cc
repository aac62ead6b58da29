#include <re2/re2.h>

#include <algorithm>
#include <set>

#include "client/readers/graphs/foreign_formats.h"
#include "client/readers/tables/row_reader.h"
#include "server/base/text.h"
#include "server/tables/column_profile.h"
#include "server/tables/id_cell.h"
#include "server/tables/number.h"

namespace trueseed {
namespace {

using Ids = absl::flat_hash_set<std::string>;

constexpr size_t kRowsToTellFormat = 4;

// The rows without comments of any kind, and without empty cells at their ends.
std::vector<SampleRow> BareRows(const Dialect& dialect) {
  std::vector<SampleRow> rows;
  for (SampleRow row : dialect.rows) {
    Cells& cells = row.fields;
    cells.erase(
        std::ranges::find_if(cells, [](auto& cell) { return IsPlainComment(cell, std::nullopt); }),
        cells.end());
    while (!cells.empty() && cells.back().empty()) cells.pop_back();
    if (!cells.empty() && !IsMarked(row.text, std::nullopt)) rows.push_back(std::move(row));
  }
  return rows;
}

Ids FirstCells(Rows rows) {
  Ids ids;
  for (const SampleRow& row : rows) ids.insert(row.fields[0]);
  return ids;
}

std::set<size_t> Widths(Rows rows) {
  std::set<size_t> widths;
  for (const SampleRow& row : rows) widths.insert(row.fields.size());
  return widths;
}

template <typename Test>
bool AllCells(Rows rows, Test test, size_t from = 0) {
  return std::ranges::all_of(rows, [&](const SampleRow& row) {
    return std::all_of(row.fields.begin() + from, row.fields.end(), test);
  });
}

bool IsZero(const std::string& cell) { return ReadNumber(cell, std::nullopt).value_or(1) == 0; }

bool IsBareMatrix(Rows rows, bool whole) {
  const size_t size = rows[0].fields.size();
  if (size < 3 || Widths(rows).size() > 1 || (whole ? rows.size() != size : rows.size() > size) ||
      !AllCells(rows, IsNumber))
    return false;
  size_t zeros = 0;
  size_t diagonal_zeros = 0;
  for (size_t i = 0; i < rows.size(); ++i) {
    zeros += std::ranges::count_if(rows[i].fields, IsZero);
    diagonal_zeros += static_cast<size_t>(IsZero(rows[i].fields[i]));
  }
  return diagonal_zeros == rows.size() || (size > 3 && 3 * zeros > size * rows.size()) || size > 8;
}

// The header lists the ids that the rows start with.
bool IsLabelledMatrix(Rows rows, bool whole) {
  const Rows body = rows.subspan(1);
  if (body.size() < 3 || Widths(body).size() > 1) return false;
  const size_t size = body[0].fields.size() - 1;
  const Cells& header = rows[0].fields;
  if (size < 3 || header.size() < size || header.size() > size + 1 ||
      (whole ? body.size() != size : body.size() > size) || !AllCells(body, IsNumber, 1))
    return false;
  const Ids labels(header.end() - static_cast<ptrdiff_t>(size), header.end());
  const auto labelled = [&](const SampleRow& row) {
    return labels.contains(row.fields[0]) || labels.contains("V" + row.fields[0]) ||
           labels.contains("X" + row.fields[0]);
  };
  const auto has_zero = [](const SampleRow& row) {
    return std::any_of(row.fields.begin() + 1, row.fields.end(), IsZero);
  };
  return FirstCells(body).size() == body.size() && std::ranges::all_of(body, labelled) &&
         (size > 3 || std::ranges::all_of(body, has_zero));
}

bool IsTransposed(Rows rows) {
  return (rows.size() == 2 || rows.size() == 3) && Widths(rows).size() == 1 &&
         rows[0].fields.size() > 4 && AllCells(rows, IsNumber);
}

// The counts of nodes and edges, and then the neighbours of node 1, of node 2, and so on.
bool IsMetis(Rows rows, bool whole) {
  const Cells& counts = rows[0].fields;
  const Rows body = rows.subspan(1);
  if (counts.size() < 2 || counts.size() > 4 || body.size() < 3 || !AllCells(rows, IsDigits))
    return false;
  const uint64_t nodes = WholeNumber(counts[0]).value_or(0);
  const uint64_t edges = WholeNumber(counts[1]).value_or(0);
  size_t cells = 0;
  for (const SampleRow& row : body) cells += row.fields.size();
  const std::set<size_t> widths = Widths(body);
  if (nodes < body.size()) return false;
  if (whole && cells == 2 * edges) return widths != std::set<size_t>{2};
  return widths.size() > 2 && edges >= body.size() / 2;
}

// `# ann`, and then a neighbour on each line, perhaps with a weight.
bool IsLgl(const Dialect& dialect, Rows rows) {
  Ids owners;
  for (const SampleRow& comment : dialect.comments) {
    const std::string_view name = Trimmed(std::string_view(comment.text).substr(1));
    if (name.empty() || name.find_first_of(" \t") != std::string_view::npos) return false;
    const auto next = std::ranges::upper_bound(rows, comment.line, {}, &SampleRow::line);
    if (next != rows.end() && next->fields[0] == name) return false;
    owners.emplace(name);
  }
  return owners.size() > 1 && dialect.comments[0].line < rows[0].line &&
         dialect.comments.back().line > rows[0].line && *Widths(rows).rbegin() <= 2 &&
         AllCells(rows, IsNumber, 1) &&
         std::ranges::any_of(rows, [&](auto& row) { return owners.contains(row.fields[0]); });
}

// Nodes with their labels, a lone #, and then edges.
bool IsTgf(const Dialect& dialect, Rows rows) {
  const auto mark = std::ranges::find_if(dialect.comments, [&](const SampleRow& comment) {
    return comment.text == "#" && comment.line > rows[0].line;
  });
  if (mark == dialect.comments.end()) return false;
  const auto split = std::ranges::upper_bound(rows, mark->line, {}, &SampleRow::line);
  const Rows nodes(rows.begin(), split);
  const Ids keys = FirstCells(nodes);
  const auto links = [&](const SampleRow& row) {
    return row.fields.size() > 1 && keys.contains(row.fields[0]) && keys.contains(row.fields[1]);
  };
  const auto declares = [&](auto& row) { return !links(row) || row.fields[0] == row.fields[1]; };
  return keys.size() == nodes.size() && split != rows.end() &&
         std::ranges::all_of(nodes, declares) && std::all_of(split, rows.end(), links);
}

// A node and its degree, and then that many lines.
bool IsMultiline(Rows rows) {
  size_t at = 0;
  size_t groups = 0;
  for (; at < rows.size(); ++groups) {
    const Cells& cells = rows[at].fields;
    const auto degree = cells.size() == 2 ? WholeNumber(cells[1]) : std::nullopt;
    if (!degree) return false;
    const Rows group = rows.subspan(at + 1).first(std::min<size_t>(*degree, rows.size() - at - 1));
    if (!std::ranges::all_of(group, [](auto& row) {
          return row.fields.size() == 1 || row.fields[1].starts_with('{');
        }))
      return false;
    at += 1 + group.size();
  }
  return groups < rows.size() && groups > 1;
}

// Each row starts with another user, and the cells after the second are users too.
bool IsAdjacencyList(const Dialect& dialect, Rows rows) {
  const auto by_networkx = [](auto& line) { return line.text.starts_with("# GMT "); };
  if (std::ranges::any_of(dialect.preamble, by_networkx)) return true;
  const Ids owners = FirstCells(rows);
  if (rows.size() < kRowsToTellFormat || owners.size() < rows.size()) return false;
  if (std::ranges::all_of(owners, [](auto& owner) { return owner.ends_with(':'); })) return true;
  Ids listed;
  size_t later = 0;
  size_t known = 0;
  for (const SampleRow& row : rows) {
    const Ids own(row.fields.begin() + 1, row.fields.end());
    if (own.size() + 1 < row.fields.size()) return false;
    listed.insert(own.begin(), own.end());
    for (size_t i = 2; i < row.fields.size(); ++i, ++later)
      known += static_cast<size_t>(owners.contains(row.fields[i]));
  }
  const std::set<size_t> widths = Widths(rows);
  const bool integers = AllCells(rows, IsDigits);
  if (widths.size() > 2 && (integers || 2 * known > later)) return true;
  const size_t named = std::ranges::count_if(owners, [&](auto& id) { return listed.contains(id); });
  const bool closed =
      later >= kRowsToTellFormat && known == later && 10 * named >= 8 * owners.size();
  if (dialect.whole || *widths.begin() < 5 || !integers)
    return closed && (widths.size() > 1 || *widths.begin() > 3 || !integers);
  const std::vector<ColumnProfile> columns = Profile(rows, *widths.begin());
  return std::all_of(columns.begin() + 1, columns.end(), [&](const ColumnProfile& column) {
    return column.longest + 1 >= columns.back().longest &&
           column.longest <= columns.back().longest + 1 && 2 * column.values.size() > column.filled;
  });
}

// A user, a relation, and any number of users.
bool IsRaggedSif(Rows rows) {
  if (rows.size() < kRowsToTellFormat || Widths(rows).size() < 2 || Widths(rows).contains(2))
    return false;
  const std::vector<ColumnProfile> columns = Profile(rows, 3);
  return columns[1].integers == 0 && 3 * columns[1].values.size() <= columns[1].filled &&
         Shared(columns[0], columns[1]) == 0 && Shared(columns[0], columns[2]) > 0;
}

absl::Status Refusal(const char* name, const char* remedy) {
  return InvalidArgument("this is {}, not an edge list; {}", name, remedy);
}

}  // namespace

absl::Status RefuseForeignTable(const Dialect& dialect) {
  const std::vector<SampleRow> rows = BareRows(dialect);
  if (rows.empty()) return absl::OkStatus();
  if (IsBareMatrix(rows, dialect.whole)) {
    return Refusal("an adjacency matrix",
                   "convert it with numpy.savetxt(OUT, numpy.argwhere(matrix), fmt='%d'), or with "
                   "scipy.io.mmwrite to keep its values");
  }
  if (IsLabelledMatrix(rows, dialect.whole)) {
    return Refusal("an adjacency matrix",
                   "convert it with pandas: cells = matrix.stack(); cells[cells != 0].to_csv(OUT)");
  }
  if (IsTransposed(rows))
    return Refusal("an array with an edge in each column", "write its transpose");
  if (IsLgl(dialect, rows))
    return Refusal("LGL", "convert it with awk '$1 == \"#\" { u = $2; next } { print u, $0 }'");
  if (IsTgf(dialect, rows)) return Refusal("TGF", "take its edges with sed '1,/^#/d'");
  if (IsMultiline(rows)) {
    return Refusal("a multi-line adjacency list",
                   "load it with networkx.read_multiline_adjlist, and use write_edgelist");
  }
  if (IsMetis(rows, dialect.whole)) {
    return Refusal("METIS",
                   "if it has no weights, convert it with awk '!/^%/ && n++ { for (i = 1; i <= NF; "
                   "i++) print n - 1, $i }'");
  }
  if (IsRaggedSif(rows)) {
    return Refusal("SIF with several targets on a row",
                   "convert it with awk '{ for (i = 3; i <= NF; i++) print $1, $i }'");
  }
  if (IsAdjacencyList(dialect, rows))
    return Refusal("an adjacency list", "give --format adjacency-list");
  return absl::OkStatus();
}

absl::Status RefuseListCells(const Dialect& dialect, const Layout& layout) {
  static const RE2 list(R"(\[(\.\.\.|.*,.*|'.*')\]|\{.*,.*\}|\d+([,;| ] ?\d+)+)");
  std::array<size_t, 2> lists{};
  const SampleRow* first = nullptr;
  for (const SampleRow& row : dialect.rows) {
    for (size_t end = 0; end < 2 && row.line > layout.data_after; ++end) {
      if (layout.positions[end] >= row.fields.size()) continue;
      const std::string& cell = row.fields[layout.positions[end]];
      if (IsDigits(cell) || AsFloatId(cell) || !RE2::FullMatch(cell, list)) continue;
      ++lists.at(end);
      if (first == nullptr) first = &row;
    }
  }
  // Where both ends look so, they are ids such as coordinates or numbers with grouped digits.
  if (first == nullptr || std::ranges::min(lists) > 0 ||
      4 * std::ranges::max(lists) < dialect.rows.size())
    return absl::OkStatus();
  return InvalidArgument(
      "{}: a cell lists several users, so this is an adjacency list; give each its own row, as "
      "pandas' explode does",
      LineAndText(first->line, first->text));
}

}  // namespace trueseed
