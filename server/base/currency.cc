#include "server/base/currency.h"

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <optional>

namespace trueseed {
namespace {

constexpr int kMicroDigits = 6;
constexpr int kUsualDigits = 2;

// By the number of digits after the point.
constexpr std::array<std::string_view, 5> kCodes = {
    "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF", "",
    "AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BMD BND BOB BRL BSD BTN BWP BYN BZD "
    "CAD CDF CHF CNY COP CRC CUP CVE CZK DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD "
    "GTQ GYD HKD HNL HTG HUF IDR ILS INR IRR JMD KES KGS KHR KPW KYD KZT LAK LBP LKR LRD LSL MAD "
    "MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD PAB PEN PGK PHP "
    "PKR PLN QAR RON RSD RUB SAR SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SVC SYP SZL THB TJS "
    "TMT TOP TRY TTD TWD TZS UAH USD UYU UZS VED VES WST XCD XCG YER ZAR ZMW ZWG",
    "BHD IQD JOD KWD LYD OMR TND", "CLF UYW"};

std::optional<int> KnownDigits(std::string_view code) {
  for (size_t digits = 0; digits < kCodes.size() && IsCurrencyCode(code); ++digits) {
    if (kCodes[digits].find(code) != std::string_view::npos) return static_cast<int>(digits);
  }
  return std::nullopt;
}

}  // namespace

bool IsCurrencyCode(std::string_view code) {
  return code.size() == 3 && std::ranges::all_of(code, absl::ascii_isupper);
}

bool IsKnownCurrency(std::string_view code) { return KnownDigits(code).has_value(); }

std::string Money(int64_t micros, std::string_view currency) {
  std::string text = fmt::format("{}{}.{:06}", micros < 0 ? "-" : "", std::abs(micros / 1'000'000),
                                 std::abs(micros % 1'000'000));
  const size_t least = text.size() - kMicroDigits + KnownDigits(currency).value_or(kUsualDigits);
  text.resize(std::max(least, text.find_last_not_of('0') + 1));
  if (text.back() == '.') text.pop_back();
  return text;
}

int64_t RoundedMicros(int64_t micros, std::string_view currency) {
  if (currency.empty()) return micros;
  int64_t unit = 1;
  for (int digit = KnownDigits(currency).value_or(kUsualDigits); digit < kMicroDigits; ++digit)
    unit *= 10;
  const int64_t rest = micros % unit;
  const bool away = 2 * std::abs(rest) >= unit && std::abs(micros - rest) <= INT64_MAX - unit;
  return micros - rest + (!away ? 0 : micros < 0 ? -unit : unit);
}

std::string TotalMoney(int64_t micros, std::string_view currency) {
  const std::string amount = Money(RoundedMicros(micros, currency), currency);
  return currency.empty() ? amount : fmt::format("{} {}", amount, currency);
}

}  // namespace trueseed
