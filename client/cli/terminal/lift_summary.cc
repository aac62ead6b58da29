#include "client/cli/terminal/lift_summary.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "server/base/currency.h"

namespace trueseed {
namespace {

std::string Signed(double amount) { return (amount < 0 ? "-" : "") + Amount(std::abs(amount)); }

std::string ScaleText(double scale, double low, double high) {
  return fmt::format("{:.3g}, and from {:.3g} to {:.3g} with 95% confidence", scale, low, high);
}

}  // namespace

std::string TrialName(const v1::Lift& result) {
  return result.round().empty() ? "" : result.advertiser() + ", in round " + result.round();
}

std::string Verdict(const v1::Lift& result) {
  if (!result.has_measure_time()) {
    if (!result.has_detectable_lift()) return "Not measured yet.";
    return fmt::format("Not measured yet. The trial could detect a lift of {} adopters or more.",
                       Amount(result.detectable_lift()));
  }
  if (result.low() > 0)
    return fmt::format("Seeding added about {} adopters.", Amount(result.lift()));
  if (result.high() < 0)
    return "No gain was shown: more adopted around the seeds that were held back.";
  return "No effect was shown: the difference between the arms could be chance.";
}

std::vector<TableRow> LiftFacts(const v1::Lift& result) {
  std::vector<TableRow> rows = {
      {"arms", fmt::format("{} seeded, and {} held back", Count(result.seeded_count()),
                           Count(result.held_count()))}};
  if (result.has_measure_time()) {
    rows.push_back(
        {"lift", fmt::format("{}, and from {} to {} with 95% confidence", Signed(result.lift()),
                             Signed(result.low()), Signed(result.high()))});
    rows.push_back({"p-value", fmt::format("{:.2g}", result.p_value())});
    rows.push_back({"all adopters", Amount(result.adopters())});
    rows.push_back({"forecast", Amount(result.forecast())});
    rows.push_back({"scale", ScaleText(result.scale(), result.scale_low(), result.scale_high())});
  } else if (result.forecast() > 0) {
    rows.push_back(
        {"forecast", fmt::format("{}, if {} of the users adopt anyway", Amount(result.forecast()),
                                 Percent(result.base_rate()))});
    if (!result.has_detectable_lift() && result.warnings().empty())
      rows.push_back({"warning", "these seeds would probably not detect a lift of any size"});
  }
  const auto spent = static_cast<double>(result.spent_micros());
  if (spent > 0) rows.push_back({"cost", TotalMoney(result.spent_micros(), result.currency())});
  if (spent > 0 && result.low() > 0) {
    rows.push_back(
        {"for each added adopter",
         fmt::format("{}, and from {} to {}", RoughMoney(spent / result.lift()),
                     RoughMoney(spent / result.high()), RoughMoney(spent / result.low()))});
  }
  for (const std::string& warning : result.warnings()) rows.push_back({"warning", warning});
  return rows;
}

std::vector<TableRow> ReportFacts(const v1::LiftReport& report) {
  std::vector<TableRow> rows;
  if (const v1::LiftReport::Rows& log = report.rows(); report.has_rows()) {
    std::string text =
        fmt::format("{} rows; ignored {} repeats and {} users that the graph lacks",
                    Count(log.read()), Count(log.repeats()), Count(log.unknown_users()));
    if (log.late() > 0) text += fmt::format(", {} rows after the later date", Count(log.late()));
    if (log.other_campaigns() > 0)
      text += fmt::format(", {} rows of other campaigns", Count(log.other_campaigns()));
    rows.push_back({"log", text});
  }
  if (report.has_scale())
    rows.push_back(
        {"pooled scale", ScaleText(report.scale(), report.scale_low(), report.scale_high())});
  return rows;
}

void PrintLift(const v1::LiftReport& report) {
  if (report.results().empty()) fmt::print("No seeds were sold, so there is no trial.\n");
  for (const v1::Lift& result : report.results()) {
    std::vector<TableRow> rows = LiftFacts(result);
    rows.insert(rows.begin(), {"result", Verdict(result)});
    if (!result.round().empty()) rows.insert(rows.begin(), {"trial of", TrialName(result)});
    PrintFacts(rows);
    fmt::print("\n");
  }
  if (const auto rows = ReportFacts(report); !rows.empty()) PrintFacts(rows);
}

}  // namespace trueseed
