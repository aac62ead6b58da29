#include "client/readers/tables/id_mender.h"

#include "server/base/text.h"

namespace trueseed {

IdMender::IdMender(std::span<const std::string_view> cells, const FileOptions& options,
                   std::function<bool(std::string_view)> is_node, FileReport& report)
    : is_node_(std::move(is_node)),
      report_(report),
      literal_(options.ids_as_text),
      from_json_(options.made_from_json),
      drops_words_(options.drop_incomplete) {
  constexpr size_t kSpreadsheetDigits = 15;
  size_t integers = 0;
  size_t names = 0;
  size_t long_ones = 0;
  size_t cut = 0;
  std::string_view a_float;
  for (const std::string_view cell : cells) {
    if (IsInteger(cell)) {
      ++integers;
      padded_ = padded_ || (cell.size() > 1 && cell[0] == '0');
      long_ones += static_cast<size_t>(cell.size() > kSpreadsheetDigits + 1);
      cut +=
          static_cast<size_t>(cell.size() > kSpreadsheetDigits + 1 &&
                              cell.find_first_not_of('0', kSpreadsheetDigits) == std::string::npos);
    } else if (AsFloatId(cell)) {
      a_float = cell;
    } else {
      names += static_cast<size_t>(!cell.empty() && !IsMissing(cell));
    }
  }
  floats_ = !a_float.empty();
  numbers_ = names == 0 && (integers > 0 || floats_);
  if (literal_) return;
  if (floats_ && (!numbers_ || padded_)) {
    report.Notice(
        fmt::format("ids such as {} look like floats, but others are text, so all are "
                    "taken as written",
                    Quoted(a_float)));
  }
  if (cut > 2 && cut == long_ones) {
    report.Notice(
        "all long ids end in zeros after 15 digits, as they do when a spreadsheet has rounded "
        "them");
  }
}

absl::StatusOr<bool> IdMender::Mend(std::string_view& id, std::string& room) {
  if (id.empty()) return !drops_words_ && (literal_ || !numbers_ || !floats_);
  if (from_json_ && id == "\\N") return false;
  if (literal_ || (is_node_ && is_node_(id))) return true;
  if (IsMissingMark(id) || ((numbers_ || drops_words_) && IsMissing(id))) return false;
  auto number = numbers_ && !padded_ ? AsFloatId(id) : std::nullopt;
  if (!number) return true;
  if (!number->exact) {
    return InvalidArgument(
        "the id {} was turned to a float, which may have lost digits and merged users; export the "
        "ids again as integers or text",
        Quoted(id));
  }
  room = std::move(number->digits);
  if (!std::exchange(noted_, true)) {
    report_.Notice(
        fmt::format("ids were turned to floats, so {} is read as {}; --ids-as-text says otherwise",
                    Quoted(id), room));
  }
  id = room;
  return true;
}

}  // namespace trueseed
