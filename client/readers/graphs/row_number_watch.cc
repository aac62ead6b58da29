#include "client/readers/graphs/row_number_watch.h"

#include <algorithm>

#include "server/tables/headings.h"
#include "server/tables/id_cell.h"
#include "server/tables/number.h"

namespace trueseed {

void RowNumberWatch::See(std::span<const std::string_view> fields) {
  const auto number = WholeNumber(fields[layout_.positions[0]]);
  active_ = number && fields.size() > layout_.positions.size() &&
            (rows_++ == 0 ? *number <= 1 : *number > last_);
  last_ = number.value_or(0);
  if (WholeNumber(fields[layout_.positions[1]]) == last_ + 1) ++steps_;
  largest_.resize(std::max(largest_.size(), fields.size()));
  for (size_t i = 0; i < fields.size(); ++i) {
    const auto mended = AsFloatId(fields[i]);
    largest_[i] =
        std::max(largest_[i], WholeNumber(mended ? mended->digits : fields[i]).value_or(0));
  }
}

absl::Status RowNumberWatch::Check(FileReport& report) const {
  constexpr uint64_t kEnoughRows = 20;
  constexpr const char* kRemedy = "give --source-column and --target-column";
  const size_t source = layout_.positions[0];
  const bool headed =
      source < layout_.header.size() && TopicOf(layout_.header[source]) == Topic::kUser;
  if (!active_ || rows_ < kEnoughRows || 2 * steps_ > rows_ || headed) return absl::OkStatus();
  for (size_t i = 0; i < largest_.size(); ++i) {
    const auto [low, high] = std::minmax(largest_[i], largest_[layout_.positions[1]]);
    if (std::ranges::count(layout_.positions, i) == 0 && low > high / 2) {
      return InvalidArgument("column {} counts up, so it could be row numbers or ids; {}",
                             source + 1, kRemedy);
    }
  }
  report.Notice(fmt::format("column {} counts up, and is read as ids; if it numbers the rows, {}",
                            source + 1, kRemedy));
  return absl::OkStatus();
}

}  // namespace trueseed
