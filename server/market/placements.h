#pragma once

#include <array>
#include <memory>

#include "server/market/book_records.h"
#include "server/market/graphs.h"
#include "server/market/plumbing/cache.h"
#include "server/market/round_views.h"

namespace trueseed {

// The use cases that follow a round's close. Each change takes the round's lock.
class Placements {
 public:
  struct Counts {
    std::array<uint64_t, v1::Placement::State_ARRAYSIZE> by_state = {};
    uint64_t unsettled_rounds = 0;
  };

  Placements(const Context& context, Accounts& accounts, Graphs& graphs, Sales& sales,
             RoundViews& views)
      : context_(context), accounts_(accounts), graphs_(graphs), sales_(sales), views_(views) {}

  absl::StatusOr<v1::ListPlacementsResponse> List(const Call& call,
                                                  const v1::ListPlacementsRequest& request);
  absl::StatusOr<v1::MarkPlacementsResponse> Mark(const Call& call,
                                                  const v1::MarkPlacementsRequest& request);
  absl::StatusOr<v1::ReplacePlacementsResponse> Replace(
      const Call& call, const v1::ReplacePlacementsRequest& request);
  absl::StatusOr<v1::Round> Settle(const Call& call, const v1::SettleRoundRequest& request);

  // Over all closed rounds that are stored.
  Counts Count() const;

  // The chore that gives a tally to each round that an earlier release closed, so that it is
  // counted. Nothing else needs one.
  absl::Status TallyOldRounds(const StopCheck& stop);

 private:
  // A closed round as of one moment.
  struct Snapshot {
    const v1::Round& round() const { return record->round(); }

    RoundViews::SharedRecord record;
    BookTally tally;
    std::shared_ptr<const Books> books;
  };
  struct Proposal {
    Snapshot base;
    std::vector<Placement> placements;
    v1::ReplacePlacementsResponse response;  // all but the placements
  };

  absl::StatusOr<Snapshot> Find(const Caller& caller, const std::string& name);
  absl::StatusOr<Proposal> Propose(const Call& call, const v1::ReplacePlacementsRequest& request);
  absl::StatusOr<v1::ReplacePlacementsResponse> TryToReplace(
      const Call& call, const v1::ReplacePlacementsRequest& request);

  // Dates the entry, writes it with the tally, and moves the snapshot on.
  absl::Status Enter(BookEntry entry, Snapshot& snapshot, Change& change);

  const Context context_;
  Accounts& accounts_;
  Graphs& graphs_;
  Sales& sales_;
  RoundViews& views_;
  Cache<Books> books_;    // by the round's name and commitment, and the number of its entries
  bool tallied_ = false;  // only the chore uses it
};

}  // namespace trueseed
