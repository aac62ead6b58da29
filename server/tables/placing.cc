#include "server/tables/placing.h"

#include <fmt/ranges.h>

#include "server/base/text.h"
#include "server/tables/headings.h"
#include "server/tables/id_cell.h"
#include "server/tables/money_cell.h"

namespace trueseed {

std::vector<size_t> Placing::Spare() const {
  std::vector<size_t> spare;
  for (size_t i = 0; i < width(); ++i) {
    const bool used = std::ranges::any_of(
        data, [&](auto& row) { return i < row.fields.size() && !row.fields[i].empty(); });
    if ((used || data.empty()) && !IsTaken(i) && !passed_over.contains(i)) spare.push_back(i);
  }
  const auto is_label = [&](size_t i) {
    return i < table.header.size() &&
           (table.header[i].empty() || table.header[i].starts_with("Unnamed: "));
  };
  const int needed = Wanted(false) + (shape.has_edges() ? 0 : Wanted(true));
  if (std::ssize(spare) - std::ranges::count_if(spare, is_label) >= needed)
    std::erase_if(spare, is_label);
  return spare;
}

int Placing::Wanted(bool numeric) const {
  int count = 0;
  for (size_t i = 0; i < positions.size(); ++i)
    count += static_cast<int>(positions[i] == kUnfound && shape.columns[i].numeric() == numeric);
  return count;
}

absl::Status Placing::PlaceInOrder() {
  size_t beyond = width();
  for (size_t i = 0; i < positions.size(); ++i) {
    if (positions[i] != kUnfound) continue;
    std::vector<size_t> spare = Spare();
    if (shape.columns[i].numeric()) RETURN_IF_ERROR(NarrowValues(shape.columns[i], spare));
    positions[i] = spare.empty() ? beyond++ : spare[0];
  }
  return absl::OkStatus();
}

// Leaves the column of values first, where no name has found it.
absl::Status Placing::NarrowValues(const Column& column, std::vector<size_t>& spare) const {
  const auto is_time = [&](size_t i) {
    return table.columns[i].holds_dates() || TopicOf(table.HeadingOf(i)) == Topic::kTime;
  };
  const auto could_be_values = [&](size_t i) {
    const ColumnProfile& cells = table.columns[i];
    const bool dictionary = !cells.values.empty() && cells.values.begin()->starts_with('{');
    const bool long_ids = cells.holds_integers() && cells.shortest > 15;
    const bool row_key = TopicOf(table.HeadingOf(i)) == Topic::kRowKey;
    return !is_time(i) && !long_ids && !row_key &&
           (cells.integers + cells.fractions > 0 || dictionary ||
            (column.role == Role::kCost && std::ranges::any_of(cells.values, ShowsCurrency)));
  };
  const auto others = std::ranges::stable_partition(spare, could_be_values);
  if (others.size() < spare.size()) spare.resize(spare.size() - others.size());
  if (spare.empty()) return absl::OkStatus();
  if (is_time(spare[0])) {
    return InvalidArgument("{} holds times, and no column holds values; name one with {}",
                           table.Describe(spare[0]), column.flag);
  }
  if (!table.header.empty() && spare.size() > 1) return Refuse(column, spare);
  const bool clock = table.columns[spare[0]].holds_clock_counts();
  if (clock || !table.header.empty()) {
    report.Notice(fmt::format("{} is taken for the values{}; {} says otherwise",
                              table.Describe(spare[0]),
                              clock ? ", although they look like times" : "", column.flag));
  }
  return absl::OkStatus();
}

absl::Status Placing::Refuse(const Column& column, std::span<const size_t> candidates) const {
  constexpr size_t kMostNamed = 6;
  std::vector<std::string> described;
  std::vector<std::string> flags;
  for (const size_t i : candidates.first(std::min(candidates.size(), kMostNamed))) {
    const auto row = std::ranges::find_if(data, [&](const SampleRow& each) {
      return i < each.fields.size() && !each.fields[i].empty() && !IsMissing(each.fields[i]);
    });
    described.push_back(table.Describe(i) +
                        (row == data.end() ? "" : ", which holds " + Quoted(row->fields[i])));
    const std::string heading = table.HeadingOf(i);
    const bool nameable = !heading.empty() && !IsDigits(heading) && heading[0] != '-' &&
                          FindByName(table.header, ColumnFor(column.role, heading)) == i;
    flags.push_back(
        fmt::format("{} {}", column.flag, nameable ? ShellWord(heading) : std::to_string(i + 1)));
  }
  return InvalidArgument("the {} could be in {}; {}", column.noun, fmt::join(described, ", or in "),
                         column.flag.empty()
                             ? fmt::format("give only the right one the heading {}", column.noun)
                             : fmt::format("choose with {}", fmt::join(flags, " or ")));
}

}  // namespace trueseed
