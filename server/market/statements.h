#pragma once

#include "server/market/accounts.h"
#include "trueseed/v1/statement.pb.h"

namespace trueseed {

// Adds a closed round's lines. Doing so again changes nothing but figures that were pending.
void PutStatementLines(const v1::Round& round, Batch& batch);

// For a round that may have been closed in format 1, which kept no lines.
absl::Status PutMissingStatementLines(const Store& store, const v1::Round& round, Batch& batch);

// The use cases that read what advertisers owe, and what seeds are owed.
class Statements {
 public:
  Statements(const Context& context, Accounts& accounts) : context_(context), accounts_(accounts) {}

  absl::StatusOr<v1::Statement> Get(const Call& call, const v1::GetStatementRequest& request);
  absl::StatusOr<v1::ListPayoutsResponse> ListPayouts(const Call& call,
                                                      const v1::ListPayoutsRequest& request) const;

 private:
  absl::StatusOr<v1::Statement> Page(const Call& call, const v1::GetStatementRequest& request);
  // Writes the lines of the rounds that were closed in format 1, once.
  absl::Status CatchUp(const StopCheck& stop);

  const Context context_;
  Accounts& accounts_;
};

}  // namespace trueseed
