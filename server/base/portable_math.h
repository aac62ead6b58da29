// Logarithms and exponentials from +, -, * and / alone. The C library's differ in the last bit
// between processors and versions, which would make a plan depend on the machine. These are good to
// a few units in the last place, and rely on the build's -ffp-contract=off.
#pragma once

#include <array>
#include <cmath>
#include <numbers>

namespace trueseed {
namespace math_internal {

// ln((1 + s) / (1 - s)) for |s| <= 0.172.
inline double TwiceAtanh(double s) {
  constexpr std::array kOddInverses = {1.0 / 21, 1.0 / 19, 1.0 / 17, 1.0 / 15, 1.0 / 13, 1.0 / 11,
                                       1.0 / 9,  1.0 / 7,  1.0 / 5,  1.0 / 3,  1.0};
  double sum = 0;
  for (const double inverse : kOddInverses) sum = sum * (s * s) + inverse;
  return 2 * s * sum;
}

}  // namespace math_internal

// ln(x) for finite x > 0.
inline double Log(double x) {
  int exponent = 0;
  double fraction = std::frexp(x, &exponent);
  if (fraction < std::numbers::sqrt2 / 2) {
    fraction *= 2;
    --exponent;
  }
  return exponent * std::numbers::ln2 + math_internal::TwiceAtanh((fraction - 1) / (fraction + 1));
}

// ln(1 - p) for 0 <= p < 1, accurate for small p too.
inline double LogOneMinus(double p) {
  return p < 0.25 ? math_internal::TwiceAtanh(-p / (2 - p)) : Log(1 - p);
}

// e^x, with x held within -700 and 700.
inline double Exp(double x) {
  x = std::fmax(-700.0, std::fmin(700.0, x));
  const double twos = std::floor(x / std::numbers::ln2 + 0.5);
  const double rest = x - twos * std::numbers::ln2;
  constexpr std::array kInverses = {1.0 / 13, 1.0 / 12, 1.0 / 11, 1.0 / 10, 1.0 / 9,
                                    1.0 / 8,  1.0 / 7,  1.0 / 6,  1.0 / 5,  1.0 / 4,
                                    1.0 / 3,  1.0 / 2,  1.0};
  double sum = 1;
  for (const double inverse : kInverses) sum = 1 + sum * (rest * inverse);
  return std::ldexp(sum, static_cast<int>(twos));
}

}  // namespace trueseed
