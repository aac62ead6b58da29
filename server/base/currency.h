// Currencies, and amounts in their own digits. An empty code stands for no stated currency.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace trueseed {

// Three capital letters, as in ISO 4217.
bool IsCurrencyCode(std::string_view code);

// Whether that standard had it in 2025.
bool IsKnownCurrency(std::string_view code);

// With the currency's digits, and more where the amount has them: "-1500" in JPY, "0.004" in USD.
std::string Money(int64_t micros, std::string_view currency);

// To the currency's smallest unit, with a half going away from 0. With no currency it stays exact.
int64_t RoundedMicros(int64_t micros, std::string_view currency);

// A total as people see it: rounded, and followed by the code.
std::string TotalMoney(int64_t micros, std::string_view currency);

}  // namespace trueseed
