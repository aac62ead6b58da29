#include "server/tables/money_cell.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>
#include <re2/re2.h>

#include <cmath>
#include <map>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/tables/headings.h"
#include "server/tables/id_cell.h"
#include "server/tables/number.h"

namespace trueseed {
namespace {

constexpr int64_t kCent = 10'000;
constexpr int64_t kUnit = 1'000'000;
constexpr std::string_view kCodes =
    " usd eur gbp jpy cny rmb chf cad aud nzd sek nok dkk pln czk huf inr brl mxn krw sgd hkd zar "
    "aed sar ils rub uah idr thb myr php vnd twd ars clp cop ngn egp ron try ";
constexpr const char* kSigns = R"((?:[A-Z]{1,2} ?)?\$|\p{Sc}|zł|Kč|kr\.?|Rs\.?|Fr\.|Ft|元|円)";

struct Amount {
  std::string digits;
  std::string currency;
  bool negative = false;
};

// ($40.00), -$40, $-40 and 40- are all negative. In 40,- the dash stands for no cents.
Amount Split(std::string_view cell) {
  static const RE2 form(fmt::format(
      R"((\()? *(-)? *({0}|[A-Za-z]{{3}})? *(\()?(-)? *([\d.,](?:[\d.,' ]*\d)?(?:[eE][-+]?\d+)?))"
      R"((?:[.,][-–]+)?(-)?\)? *({0}|[A-Za-z]{{3}})? *\)?)",
      kSigns));
  if (IsDigits(cell)) return {std::string(cell)};
  const std::string text =
      absl::StrReplaceAll(std::string(WithoutFormula(cell)),
                          {{"\u2212", "-"}, {"\u00A0", " "}, {"\u202F", " "}, {"\u2019", "'"}});
  std::array<std::string, 5> minus;
  std::string before, digits, after;
  if (!RE2::FullMatch(text, form, minus.data(), &minus[1], &before, &minus[2], &minus[3], &digits,
                      &minus[4], &after))
    return {text};
  for (const std::string& word : {before, after}) {
    if (word.size() == 3 && std::ranges::all_of(word, absl::ascii_isalpha) && word != "Ft" &&
        !IsListed(kCodes, absl::AsciiStrToLower(word)))
      return {text};
  }
  return {digits, after.empty() ? before : after, std::ranges::count(minus, "") < 5};
}

// The code that a sign or a word stands for. Empty for $ and the like, which several share.
std::string CodeOf(const std::string& currency) {
  static const std::map<std::string, std::string> codes = {
      {"€", "EUR"},   {"£", "GBP"},   {"₹", "INR"},    {"US$", "USD"},   {"US $", "USD"},
      {"C$", "CAD"},  {"CA$", "CAD"}, {"A$", "AUD"},   {"AU$", "AUD"},   {"R$", "BRL"},
      {"NZ$", "NZD"}, {"HK$", "HKD"}, {"S$", "SGD"},   {"MX$", "MXN"},   {"zł", "PLN"},
      {"₩", "KRW"},   {"₽", "RUB"},   {"euro", "EUR"}, {"euros", "EUR"}, {"pounds", "GBP"}};
  if (const auto found = codes.find(currency); found != codes.end()) return found->second;
  const bool code = currency.size() == 3 && std::ranges::all_of(currency, absl::ascii_isalpha);
  return code ? absl::AsciiStrToUpper(currency) : "";
}

bool CouldStandFor(const std::string& sign, const std::string& code) {
  if (sign == "$") return code.ends_with('D') || IsListed(" MXN ARS CLP COP BRL ", code);
  return !IsListed(" USD EUR GBP ", code);
}

struct HeadingUnit {
  int64_t micros = 0;  // 0 if it names none
  std::string currency;
};

HeadingUnit UnitIn(std::string_view heading) {
  static const RE2 sign(R"(((?:\b[A-Z]{1,2})?\$|\p{Sc}))");
  HeadingUnit unit;
  RE2::PartialMatch(std::string(heading), sign, &unit.currency);
  const std::vector<std::string> words = Words(heading);
  for (const std::string& word : words) {
    if ((word.size() == 3 && IsListed(kCodes, word)) || IsListed(" euro pounds ", word))
      unit.currency = word;
    if (IsListed(" dollar ", word)) unit.currency = "$";
  }
  if (!unit.currency.empty() || HasWord(" unit ", heading)) unit.micros = kUnit;
  if (unit.currency.empty() && words.size() > 1 && words[0] == "unit") unit.micros = 0;
  if (HasWord(" cent pence minor ", heading) || unit.currency == "¢") unit.micros = kCent;
  if (HasWord(" micro ", heading) || Normalized(heading).ends_with("micros")) unit.micros = 1;
  return unit;
}

}  // namespace

bool ShowsCurrency(std::string_view cell) { return !Split(cell).currency.empty(); }

bool NamesUnit(std::string_view heading) { return UnitIn(heading).micros != 0; }

MoneyReader::MoneyReader(const TableOptions& options, std::string heading,
                         std::span<const std::string_view> sample)
    : heading_(std::move(heading)),
      stated_(options.micros_per_unit.has_value()),
      drops_words_(options.drop_incomplete),
      decimal_(options.decimal) {
  const HeadingUnit headed = UnitIn(heading_);
  Meet(headed.currency).IgnoreError();  // the first cannot clash
  bool signs = false;
  bool fractions = false;
  for (const std::string_view cell : sample) {
    const Amount amount = Split(cell);
    signs = signs || !amount.currency.empty();
    Meet(amount.currency).IgnoreError();  // Read() names the row
    const std::optional<char> mark = DecimalMarkOf(amount.digits);
    if (!decimal_) decimal_ = mark;
    const double number = mark ? ReadNumber(amount.digits, mark).value_or(0) : 0;
    fractions = fractions || number != std::floor(number);
  }
  const bool units = signs || (fractions && !heading_.empty());
  unit_ = options.micros_per_unit.value_or(headed.micros != 0 ? headed.micros : units ? kUnit : 1);
  assumed_ = !stated_ && headed.micros == 0 && !units && !heading_.empty();
}

absl::Status MoneyReader::Meet(std::string_view currency) {
  if (currency.empty() || currency == "¢" || IsMissing(currency)) return absl::OkStatus();
  const std::string code = CodeOf(std::string(currency));
  const std::string sign(code.empty() ? currency : "");
  const std::string& other = code.empty() ? code_ : sign_;
  const bool clash =
      code.empty()
          ? (!sign_.empty() && sign_ != sign) || (!other.empty() && !CouldStandFor(sign, other))
          : (!code_.empty() && code_ != code) || (!other.empty() && !CouldStandFor(other, code));
  if (clash) {
    return InvalidArgument("the costs mix the currencies {} and {}; convert them to one",
                           Quoted(code_.empty() ? sign_ : code_), Quoted(currency));
  }
  (code.empty() ? sign_ : code_) = code.empty() ? sign : code;
  return absl::OkStatus();
}

// Where no cost shows the decimal mark, a mark before three digits may group them.
absl::StatusOr<double> MoneyReader::NumberIn(std::string_view digits) const {
  const bool english = code_.empty() ? sign_ == "$" : IsListed(" USD GBP ", code_);
  if (decimal_ || english) return ReadNumber(digits, decimal_.value_or('.'));
  auto with_point = ReadNumber(digits, '.');
  const auto with_comma = ReadNumber(digits, ',');
  if (!with_point.ok() || *with_point == *with_comma) return with_point;
  if (unit_ != kUnit && !assumed_) return std::max(*with_point, *with_comma);
  return InvalidArgument("{} could be {} or {}; give --decimal point or --decimal comma",
                         Quoted(digits), *with_point, *with_comma);
}

absl::StatusOr<std::optional<int64_t>> MoneyReader::Read(std::string_view cell) {
  if (IsPlaceholder(cell) || (drops_words_ && (cell.empty() || IsMissing(cell))))
    return std::nullopt;
  const Amount amount = Split(cell);
  RETURN_IF_ERROR(Meet(amount.currency));
  if (amount.digits.ends_with('%'))
    return InvalidArgument("{} is a share, not money", Quoted(cell));
  ASSIGN_OR_RETURN(const double number, NumberIn(amount.digits));
  if (amount.negative || number < 0)
    return InvalidArgument("{} is negative; give a cost above 0", Quoted(cell));
  const int64_t unit = amount.currency == "¢" ? kCent : unit_;
  if (!amount.currency.empty() && amount.currency != "¢" && unit != kUnit && !stated_) {
    return InvalidArgument(
        "{} is in currency units, where the heading or the first costs are not; give --cost-unit "
        "units if all are",
        Quoted(cell));
  }
  const double exact = number * static_cast<double>(unit);
  const double micros = std::round(exact);
  if (micros < 1 || micros > kMaxMicros || (unit == 1 && micros != exact)) {
    return InvalidArgument("{} is not from 1 to {} whole micros{}", Quoted(cell), kMaxMicros,
                           unit == 1 && number > 0 && micros != exact
                               ? "; give --cost-unit units if the costs are in a currency"
                               : "");
  }
  rounded_ += static_cast<uint64_t>(std::abs(micros - exact) > 1e-15 * micros + 1e-6);
  const auto cost = static_cast<int64_t>(micros);
  total_ += micros;
  least_ = std::min(least_, cost);
  most_ = std::max(most_, cost);
  return cost;
}

absl::Status MoneyReader::Finish(int64_t largest_sum, double earlier_total,
                                 FileReport& report) const {
  const double total = total_ + earlier_total;
  if (most_ == 0 && earlier_total == 0) return absl::OkStatus();
  if (!stated_ && std::ranges::any_of(Words(heading_), [](auto& word) {
        return IsListed(" k thousand million 000 ", word);
      })) {
    return InvalidArgument("the heading {} scales its costs; write them out in full",
                           Quoted(heading_));
  }
  if (assumed_ && total < static_cast<double>(largest_sum)) {
    return InvalidArgument(
        "the costs under {} have no unit, and in micros they would all come to {}, which is less "
        "than the plan's largest sum of {}; give --cost-unit units if they are in currency units, "
        "--cost-unit cents, or --cost-unit micros",
        Quoted(heading_), Money(static_cast<int64_t>(total)), Money(largest_sum));
  }
  if (assumed_) {
    report.Notice(fmt::format(
        "the costs under {} have no unit, and are read as micros, which are millionths of a "
        "currency unit; --cost-unit says otherwise",
        Quoted(heading_)));
  }
  if (rounded_ > 0)
    report.Notice(fmt::format("costs are rounded to the nearest micro ({} in all)", rounded_));
  const std::string& currency = code_.empty() ? sign_ : code_;
  if (most_ == 0) return absl::OkStatus();
  report.Reading(fmt::format("costs in {}{}, from {} to {} currency units",
                             unit_ == 1       ? "micros"
                             : unit_ == kCent ? "cents"
                                              : "currency units",
                             currency.empty() ? "" : " of " + currency, Money(least_),
                             Money(most_)));
  return absl::OkStatus();
}

}  // namespace trueseed
