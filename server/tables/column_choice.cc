#include "server/tables/column_choice.h"

#include <fmt/ranges.h>

#include "server/base/text.h"
#include "server/tables/id_cell.h"
#include "server/tables/placing.h"

namespace trueseed {
namespace {

absl::Status PlaceByFlags(Placing& placing) {
  for (size_t i = 0; i < placing.positions.size(); ++i) {
    if (!placing.IsChosen(i)) continue;
    const Column& column = placing.shape.columns[i];
    const size_t position = column.position.value_or(FindByName(placing.table.header, column));
    if (position == kUnfound) {
      return InvalidArgument("{} is {}, which is neither a header of this file nor a number from 1",
                             column.flag, Quoted(column.chosen));
    }
    if (placing.IsTaken(position))
      return InvalidArgument("{} names a column that is taken already", column.flag);
    placing.positions[i] = position;
    placing.named = true;
  }
  return absl::OkStatus();
}

void DescribeColumns(const Placing& placing) {
  std::vector<std::string> parts;
  for (size_t i = 0; i < placing.positions.size(); ++i) {
    const Column& column = placing.shape.columns[i];
    if (column.role == Role::kFilter || placing.positions[i] >= placing.width()) continue;
    parts.push_back(
        fmt::format("the {} from {}", column.noun, placing.table.Describe(placing.positions[i])));
  }
  if (!parts.empty()) placing.report.Reading(fmt::format("{}", fmt::join(parts, ", ")));
}

}  // namespace

absl::StatusOr<ColumnChoice> ChooseColumns(const TableShape& shape, const Cells& header, Rows data,
                                           size_t width, const TableOptions& options,
                                           FileReport& report) {
  Placing placing = {ColumnChoice(), shape, data, options, report, {header, Profile(data, width)}};
  placing.positions.assign(shape.columns.size(), kUnfound);
  RETURN_IF_ERROR(PlaceByFlags(placing));
  RETURN_IF_ERROR(shape.has_edges() ? PlaceEdgeColumns(placing) : PlaceRoles(placing));
  DescribeColumns(placing);
  return ColumnChoice{placing.positions, placing.named, placing.numbered, placing.ends_named};
}

absl::StatusOr<bool> HasColumnPerAdvertiser(const TableShape& shape, Rows rows,
                                            const TableOptions& options) {
  const bool chosen =
      std::ranges::any_of(shape.columns, [](auto& each) { return !each.chosen.empty(); });
  if (shape.columns[0].role != Role::kAdvertiser || chosen || rows.size() < 2 ||
      rows[0].fields.size() < 2 || !options.find_nodes)
    return false;
  Cells names = rows[0].fields;
  while (names.size() > 2 && names.back().empty()) names.pop_back();
  const std::vector<ColumnProfile> columns = Profile(rows.subspan(1), names.size());
  const bool labelled = std::ranges::any_of(
      std::array{Role::kAdvertiser, Role::kNode},
      [&](Role role) { return FindByName(names, ColumnFor(role)) != kUnfound; });
  if (labelled || std::ranges::count(names, "") > 0 || std::ranges::any_of(names, IsInteger) ||
      !columns[0].is_unique() || (columns[0].holds_row_numbers() && columns[0].filled > 1))
    return false;
  std::vector<std::string> ids = names;
  for (const ColumnProfile& column : columns)
    ids.insert(ids.end(), column.values.begin(), column.values.end());
  ASSIGN_OR_RETURN(const Cells found, options.find_nodes(ids));
  const absl::flat_hash_set<std::string> nodes(found.begin(), found.end());
  const auto is_node = [&](const std::string& id) { return nodes.contains(id); };
  return std::ranges::none_of(names, is_node) &&
         std::ranges::all_of(columns, [&](const ColumnProfile& column) {
           return 2 * std::ranges::count_if(column.values, is_node) >= std::ssize(column.values);
         });
}

}  // namespace trueseed
