#include "client/cli/pages/statement_page.h"

#include <fmt/core.h>

#include "client/cli/pages/html_page.h"
#include "client/cli/pages/svg_chart.h"
#include "client/cli/terminal/statement_summary.h"
#include "server/base/currency.h"

namespace trueseed {
namespace {

std::string PartSection(const StatementPart& part) {
  const v1::Statement::Total& total = part.total;
  const std::string& currency = total.currency();
  const int64_t due = total.due_micros();
  std::string table = "<table><tr><th>Round<th>Date<th>Seeds<th>Amount<th>Expected reach";
  for (const TableRow& row : StatementRows(part)) {
    table += "\n<tr>";
    for (const std::string& cell : row) table += "<td>" + Html(cell);
  }
  table += fmt::format("\n<tr><td><b>{}</b><td><td>{}<td><b>{}</b><td></table>",
                       due < 0 ? "In your favour" : "Due", part.seeds_left,
                       Html(TotalMoney(due, currency)));
  std::string lead = fmt::format("Charged at the close: {}. Adjusted since: {}.",
                                 Money(total.spent_micros(), currency),
                                 Money(due - total.spent_micros(), currency));
  if (RoundedMicros(due, currency) != due)
    lead += fmt::format(" The total is rounded from {}.", Money(due, currency));
  std::string title = total.advertiser();
  for (const std::string& word : {total.period(), currency}) {
    if (!word.empty()) title += ", " + word;
  }
  return Section(Html(title), lead, table, true);
}

}  // namespace

std::string StatementPage(const v1::GetStatementRequest& request,
                          std::span<const StatementPart> parts) {
  const std::string first = parts.empty() ? request.advertiser() : parts[0].total.advertiser();
  const bool several = !parts.empty() && parts.back().total.advertiser() != first;
  std::string sections;
  for (const StatementPart& part : parts) sections += PartSection(part);
  return HtmlPage(
      several || first.empty() ? "Statement" : "Statement for " + first,
      fmt::format("From {} {}. {}",
                  request.has_start_time() ? Time(request.start_time()) : "the first round",
                  request.has_end_time() ? "up to " + Time(request.end_time()) : "on",
                  several         ? "This is the operator's page, with every advertiser's data."
                  : parts.empty() ? "Nothing was charged or credited."
                                  : ""),
      sections,
      "A round is charged when it closes. A credit is for a seed that declined or failed to post, "
      "and a replacement is a seed in its place. A correction takes back a credit that was given "
      "in error. Times are in UTC.");
}

}  // namespace trueseed
