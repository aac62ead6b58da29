#include "server/mechanism/rounding.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace trueseed {
namespace {

constexpr int kMostDigits = 4;
constexpr int kFinestPlace = -300;  // its power of 10 is still a normal double

int FirstPlace(double number) {
  if (number <= 0) return kFinestPlace;
  return std::max(kFinestPlace, static_cast<int>(std::floor(std::log10(number))));
}

int LastPlace(double number) { return FirstPlace(number) - (kMostDigits - 1); }

double InUnits(double number, int place) { return number / std::pow(10.0, place); }

// By way of text, so that the result prints with no stray digits.
double FromUnits(double units, int place) {
  return std::strtod(fmt::format("{:.0f}e{}", units, place).c_str(), nullptr);
}

double RoundAt(double number, int place) {
  return FromUnits(std::round(InUnits(number, place)), place);
}

}  // namespace

double ToThreeDigits(double number, bool up) {
  const int place = FirstPlace(number) - 2;
  const double units = InUnits(number, place);
  return FromUnits(up ? std::ceil(units) : std::floor(units), place);
}

Rounding::Rounding(double largest, double margin)
    : place_(std::max(FirstPlace(margin), LastPlace(largest))) {}

double Rounding::Figure(double figure) const { return RoundAt(figure, place_); }

double Rounding::Margin(double margin) const {
  constexpr double kOfRounding = 0.57;  // 1.96 standard deviations of an error uniform over a unit
  if (margin == 0) return 0;
  return FromUnits(std::ceil(std::hypot(InUnits(margin, place_), kOfRounding)), place_);
}

double Rounding::Difference(double difference) const {
  return RoundAt(difference, std::clamp(place_, LastPlace(difference), FirstPlace(difference)));
}

}  // namespace trueseed
