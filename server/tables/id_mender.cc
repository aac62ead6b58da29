#include "server/tables/id_mender.h"

#include <utility>

#include "server/base/text.h"
#include "server/tables/headings.h"

namespace trueseed {
namespace {

bool HasApostropheGuard(std::string_view id) {
  return id.size() > 1 && id.starts_with('\'') && !id.ends_with('\'');
}

bool ReadsAsPhrase(std::string_view id) {
  return id.find(' ') != std::string_view::npos || id.ends_with(':');
}

bool MeansNobody(std::string_view id) {
  return IsListed(" unknown anonymous anon guest deleted tbd unassigned ",
                  absl::AsciiStrToLower(std::string(id)));
}

}  // namespace

bool IsNoLabel(std::string_view cell, const TableOptions& options) {
  if (cell.empty()) return options.drop_incomplete;
  if (absl::ascii_isdigit(cell[0]) || (options.ids_as_text && cell != "\\N")) return false;
  return IsMissing(cell) && (cell != "NA" || options.drop_incomplete);
}

IdMender::IdMender(std::span<const std::string_view> cells, Table table,
                   const TableOptions& options, std::function<bool(std::string_view)> is_node,
                   FileReport& report)
    : table_(table),
      is_node_(std::move(is_node)),
      report_(report),
      literal_(options.ids_as_text),
      from_json_(options.made_from_json),
      drops_words_(options.drop_incomplete) {
  constexpr size_t kSpreadsheetDigits = 15;
  apostrophes_ = std::ranges::count_if(cells, HasApostropheGuard) > 1 &&
                 std::ranges::all_of(cells, [](std::string_view cell) {
                   return HasApostropheGuard(cell) || cell.empty() || IsDigits(cell) ||
                          IsMissing(cell) || IsTotal(cell);
                 });
  size_t numbers = 0;
  size_t names = 0;
  size_t strays = 0;  // names that a list of numbers may have among its rows
  size_t long_ones = 0;
  size_t cut = 0;
  std::string_view a_float;
  std::string_view wide_digits;
  for (std::string_view cell : cells) {
    cell = Unguarded(cell);
    if (IsInteger(cell)) {
      ++numbers;
      padded_ = padded_ || (cell.size() > 1 && cell[0] == '0');
      long_ones += static_cast<size_t>(cell.size() > kSpreadsheetDigits + 1);
      cut +=
          static_cast<size_t>(cell.size() > kSpreadsheetDigits + 1 &&
                              cell.find_first_not_of('0', kSpreadsheetDigits) == std::string::npos);
    } else if (AsFloatId(cell)) {
      ++numbers;
      a_float = cell;
    } else if (!cell.empty() && !IsMissing(cell)) {
      ++names;
      if (cell >= "\uFF10" && cell < "\uFF1A") wide_digits = cell;
      strays += static_cast<size_t>(table != Table::kEdges &&
                                    (ReadsAsPhrase(cell) || IsTotal(cell) || MeansNobody(cell)));
    }
  }
  floats_ = !a_float.empty();
  const bool few_names = table != Table::kEdges && !floats_ && numbers >= 2 * names;
  numbers_ = numbers > strays && (names == strays || few_names);
  single_words_ = 3 * static_cast<size_t>(std::ranges::count_if(cells, ReadsAsPhrase)) <= names;
  if (literal_) return;
  if (floats_ && (!numbers_ || padded_)) {
    report.Notice(
        fmt::format("ids such as {} look like floats, but others are text, so all are "
                    "taken as written",
                    Quoted(a_float)));
  }
  if (numbers > 0 && !wide_digits.empty()) {
    report.Notice(fmt::format("{} has full-width digits, and is another id than the plain number",
                              Quoted(wide_digits)));
  }
  if (cut > 2 && cut == long_ones) {
    report.Notice(
        "all long ids end in zeros after 15 digits, as they do when a spreadsheet has rounded "
        "them");
  }
}

std::string_view IdMender::Unguarded(std::string_view id) const {
  const bool guarded = HasApostropheGuard(id) &&
                       (apostrophes_ || (table_ != Table::kEdges && IsDigits(id.substr(1))));
  return guarded ? id.substr(1) : WithoutFormula(id);
}

absl::Status IdMender::RefuseTotal(std::string_view id) {
  return InvalidArgument(
      "{} could be a user, or start a row of totals; give --drop-incomplete to pass over it, or "
      "--ids-as-text if it is a user",
      Quoted(id));
}

absl::StatusOr<IdMender::Verdict> IdMender::JudgeWord(std::string_view id,
                                                      bool starts_group) const {
  if (IsPlaceholder(id) || (numbers_ && MeansNobody(id))) return Verdict::kMissing;
  if ((numbers_ || (table_ == Table::kColumns && absl::ascii_isupper(id[0]))) && IsTotal(id))
    return numbers_ || drops_words_ ? Verdict::kTotal : Verdict::kTotalIfLast;
  const bool heading = numbers_ ? ReadsAsPhrase(id) || (starts_group && !AsFloatId(id))
                                : starts_group && single_words_ && ReadsAsPhrase(id);
  if (!heading) return Verdict::kUser;
  if (drops_words_) return Verdict::kMissing;
  return InvalidArgument(
      "{} looks like a heading among the ids; give --drop-incomplete to pass over such rows, or "
      "--ids-as-text if it is a user",
      Quoted(id));
}

absl::Status IdMender::MendFloat(std::string_view& id, std::string& room) {
  auto number = numbers_ && !padded_ ? AsFloatId(id) : std::nullopt;
  if (!number) return absl::OkStatus();
  if (!number->exact) {
    return InvalidArgument(
        "the id {} was turned to a float, which may have lost digits and merged users; export the "
        "ids again as integers or text",
        Quoted(id));
  }
  room = std::move(number->digits);
  if (!std::exchange(noted_float_, true)) {
    report_.Notice(
        fmt::format("ids were turned to floats, so {} is read as {}; --ids-as-text says otherwise",
                    Quoted(id), room));
  }
  id = room;
  return absl::OkStatus();
}

absl::StatusOr<IdMender::Verdict> IdMender::Mend(std::string_view& id, std::string& room,
                                                 bool starts_group) {
  if (from_json_ && id == "\\N") return Verdict::kMissing;
  if (!id.empty() && (literal_ || (is_node_ && is_node_(id)))) return Verdict::kUser;
  const std::string_view bare = Unguarded(id);
  if (bare != id && !std::exchange(noted_guard_, true)) {
    report_.Notice(fmt::format(
        "ids are guarded for a spreadsheet, so {} is read as {}; --ids-as-text says otherwise",
        Quoted(id), Quoted(bare)));
  }
  id = bare;
  if (id.empty()) {
    const bool gap = drops_words_ || (!literal_ && numbers_ && floats_);
    return gap ? Verdict::kMissing : Verdict::kUser;
  }
  if (IsMissingMark(id) || ((numbers_ || drops_words_) && IsMissing(id))) return Verdict::kMissing;
  if (table_ != Table::kEdges && !IsInteger(id)) {
    ASSIGN_OR_RETURN(const Verdict verdict, JudgeWord(id, starts_group));
    if (verdict != Verdict::kUser) return verdict;
  }
  RETURN_IF_ERROR(MendFloat(id, room));
  return Verdict::kUser;
}

}  // namespace trueseed
