#include "client/cli/files/seeds_csv.h"

#include <fmt/core.h>

#include "client/readers/tables/csv_cell.h"

namespace trueseed {

std::string SeedsCsv(const v1::Round& round) {
  std::string csv = round.fees().empty() ? "advertiser,node\n" : "advertiser,node,micros\n";
  for (const v1::Fee& fee : round.fees())
    csv += fmt::format("{},{},{}\n", CsvCell(fee.advertiser()), CsvCell(fee.node()), fee.micros());
  for (const v1::Assignment& assignment : round.assignments()) {
    for (int i = 0; i < assignment.seeds_size() && round.fees().empty(); ++i)
      csv += CsvCell(assignment.advertiser()) + ',' + CsvCell(assignment.seeds(i)) + '\n';
  }
  return csv;
}

}  // namespace trueseed
