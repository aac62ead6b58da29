#pragma once

#include <map>
#include <string>
#include <vector>

#include "server/market/accounts.h"
#include "server/market/graphs.h"
#include "server/market/round_warnings.h"
#include "server/market/sales.h"
#include "trueseed/storage/v1/records.pb.h"

namespace trueseed {

// Refuses a time that is not in the future.
absl::Status CheckCloseTime(const google::protobuf::Timestamp& time);

// A round whose terms were checked and filled in, but not yet committed to.
struct PreparedRound {
  storage::v1::RoundRecord record;
  LoadedPlans plans;
  std::vector<std::string> newcomers;  // the advertisers that it did not invite before
  std::vector<std::string> warnings;
  DoubleSales double_sales;
};

// The slow part of opening or amending a round, which is done before any lock is taken: it loads
// plans and audiences, and draws the sample, so that a sale that cannot be valued fails before any
// report. Thread-safe.
class RoundPreparation {
 public:
  RoundPreparation(const Context& context, Accounts& accounts, Graphs& graphs, Sales& sales)
      : context_(context), accounts_(accounts), graphs_(graphs), sales_(sales) {}

  absl::StatusOr<PreparedRound> ForOpening(const v1::OpenRoundRequest& request,
                                           const StopCheck& stop);
  absl::StatusOr<PreparedRound> ForAmending(const storage::v1::RoundRecord& before,
                                            const v1::AmendRoundRequest& request,
                                            const StopCheck& stop);

  // Under the catalog's lock. Fails if a plan or an advertiser has gone since.
  absl::Status CheckCurrent(const PreparedRound& prepared);

  // Likewise under that lock, so that of two rounds that open together, one is warned of the other.
  void AddWarnings(const PreparedRound& prepared, v1::Round& response);

 private:
  absl::Status Complete(PreparedRound& prepared, bool new_ladders, const StopCheck& stop);

  const Context context_;
  Accounts& accounts_;
  Graphs& graphs_;
  Sales& sales_;
};

}  // namespace trueseed
