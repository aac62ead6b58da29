// The work in progress of ChooseColumns().
#pragma once

#include "server/tables/column_choice.h"
#include "server/tables/edge_ends.h"

namespace trueseed {

struct Placing : ColumnChoice {
  bool IsChosen(size_t column) const { return !shape.columns[column].chosen.empty(); }
  bool IsTaken(size_t position) const { return std::ranges::count(positions, position) > 0; }
  size_t width() const { return table.columns.size(); }

  // The roles that have no place yet.
  int Wanted(bool numeric) const;

  // The columns that hold anything, and are not placed. pandas and R write row labels under an
  // empty heading, and those count only where the table needs them, as a Series' index does.
  std::vector<size_t> Spare() const;

  // Gives the roles that have no place the spare columns, from the left.
  absl::Status PlaceInOrder();

  // Names the candidates for a role, with a value of each, and the flag that chooses.
  absl::Status Refuse(const Column& column, std::span<const size_t> candidates) const;

  const TableShape& shape;
  const Rows data;
  const TableOptions& options;
  FileReport& report;
  const TableEvidence table;
  absl::flat_hash_set<size_t> passed_over;

 private:
  absl::Status NarrowValues(const Column& column, std::vector<size_t>& spare) const;
};

// Each places all the roles that no flag has.
absl::Status PlaceEdgeColumns(Placing& placing);
absl::Status PlaceRoles(Placing& placing);

}  // namespace trueseed
