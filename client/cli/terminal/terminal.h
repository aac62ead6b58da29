// Output for people. All text passes through Printable().
#pragma once

#include <google/protobuf/repeated_ptr_field.h>
#include <google/protobuf/timestamp.pb.h>

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace trueseed {

template <typename T>
using Repeated = google::protobuf::RepeatedPtrField<T>;

using TableRow = std::vector<std::string>;

// `alignment` has "l" or "r" for each column.
void PrintTable(std::string_view alignment, const std::vector<TableRow>& rows);

// Rows of a label and a value.
inline void PrintFacts(const std::vector<TableRow>& rows) { PrintTable("ll", rows); }

// A line on standard error.
void Notice(std::string_view text);

void PrintWarnings(const Repeated<std::string>& warnings);

std::string Count(uint64_t count);      // 870,161
std::string Amount(double amount);      // 17,720 or 8.55
std::string Percent(double share);      // 50.0%
std::string Ratio(double ratio);        // rounded down, as it is a bound
std::string RoughMoney(double micros);  // in currency units, to three digits: 0.0412
std::string Time(const google::protobuf::Timestamp& time);

// An enum value's name after its first word, as flags write it: STATE_READY is "ready".
std::string Word(std::string_view enum_name);

// The first few of `ids`, and how many follow.
template <typename Ids>
std::string FirstFew(const Ids& ids, int shown = 6) {
  std::string text;
  for (int i = 0; i < std::min(shown, ids.size()); ++i) text += (i == 0 ? "" : ", ") + ids[i];
  return ids.size() > shown ? text + " and " + Count(ids.size() - shown) + " more" : text;
}

// A bar on standard error, if that is a terminal. It erases itself.
class ProgressBar {
 public:
  ProgressBar();
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() { Erase(); }

  void Show(double fraction, std::string_view label);
  void Erase();

 private:
  const bool enabled_;
  bool drawn_ = false;
  std::chrono::steady_clock::time_point next_draw_;
};

}  // namespace trueseed
