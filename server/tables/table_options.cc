#include "server/tables/table_options.h"

#include <fmt/ranges.h>

#include "server/base/text.h"
#include "server/tables/time_forms.h"

namespace trueseed {
namespace {

template <typename T>
absl::Status SetByName(std::string_view flag, std::string_view value, std::optional<T>& option,
                       std::initializer_list<std::pair<std::string_view, T>> choices) {
  std::vector<std::string_view> names;
  for (const auto& [name, meaning] : choices) {
    names.push_back(name);
    if (name != value) continue;
    option = meaning;
    return absl::OkStatus();
  }
  const std::string_view last = names.back();
  names.pop_back();
  return InvalidArgument("{} is {}; give {} or {}", flag, Quoted(value), fmt::join(names, ", "),
                         last);
}

}  // namespace

absl::Status TableOptions::Set(std::string_view flag, const std::string& value) {
  constexpr int64_t kSecond = 1'000'000'000;
  if (value.empty()) return absl::OkStatus();
  if (flag == "--decimal") {
    const std::string name = value == "." ? "point" : value == "," ? "comma" : value;
    return SetByName(flag, name, decimal, {{"point", '.'}, {"comma", ','}});
  }
  if (flag == "--date-order") {
    return SetByName(flag, value, date_order,
                     {{"dmy", DateOrder::kDayFirst},
                      {"mdy", DateOrder::kMonthFirst},
                      {"ymd", DateOrder::kYearFirst}});
  }
  if (flag == "--time-unit") {
    return SetByName<int64_t>(flag, value, nanos_per_unit,
                              {{"d", 86'400 * kSecond},
                               {"h", 3600 * kSecond},
                               {"m", 60 * kSecond},
                               {"s", kSecond},
                               {"ms", 1'000'000},
                               {"us", 1000},
                               {"ns", 1}});
  }
  if (flag == "--cost-unit") {
    return SetByName<int64_t>(flag, value, micros_per_unit,
                              {{"micros", 1}, {"cents", 10'000}, {"units", 1'000'000}});
  }
  time_zone = ZoneNamed(value);
  if (time_zone) return absl::OkStatus();
  return InvalidArgument(
      "--time-zone is {}; give an offset such as +05:30, or a name that tzdata has, such as "
      "Europe/Berlin",
      Quoted(value));
}

}  // namespace trueseed
