#pragma once

namespace trueseed {

// Rounds figures to one decimal place: that of their margin's first digit, or of the largest
// figure's fourth digit if that is coarser. All numbers are finite, and 0 or more. 0 stays 0.
class Rounding {
 public:
  Rounding(double largest, double margin);

  double Figure(double figure) const;

  // Widened by the spread that rounding adds, and rounded up. It does not depend on how far the
  // figure moved, which would give the lost digits back.
  double Margin(double margin) const;

  // Like Figure(), but one too small for the place keeps its first digit, so as not to read as
  // none.
  double Difference(double difference) const;

 private:
  int place_;  // figures become multiples of 10 to this power
};

// Down or up, to three significant digits.
double ToThreeDigits(double number, bool up);

}  // namespace trueseed
