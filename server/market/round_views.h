#pragma once

#include "server/market/accounts.h"
#include "server/market/plumbing/record_memo.h"
#include "server/market/sales.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

// Sets each invitation's `reported`, from reports in order of advertiser.
void MarkReported(const std::vector<v1::Report>& reports, v1::Round& round);

// The use cases that read rounds. Whatever an advertiser learns of a round passes through here.
class RoundViews {
 public:
  RoundViews(const Context& context, Plans& plans, Sales& sales)
      : context_(context), plans_(plans), sales_(sales) {}

  absl::StatusOr<v1::Round> Get(const Call& call, const v1::GetRoundRequest& request) const;
  absl::StatusOr<v1::ListRoundsResponse> List(const Call& call,
                                              const v1::ListRoundsRequest& request) const;
  absl::StatusOr<v1::RoundAudit> Audit(const Call& call,
                                       const v1::AuditRoundRequest& request) const;
  absl::StatusOr<v1::Quote> Quote(const Call& call, const v1::QuoteRoundRequest& request) const;
  absl::StatusOr<v1::RoundTranscript> Transcript(
      const Call& call, const v1::GetRoundTranscriptRequest& request) const;

  // What Get() shows, but at once: it does not wait for pending figures.
  absl::StatusOr<v1::Round> View(const Caller& caller, const std::string& name) const;

  // The whole record. To an advertiser who is not invited, the round does not exist.
  absl::StatusOr<storage::v1::RoundRecord> Find(const Caller& caller,
                                                const std::string& name) const;

  // The same without a copy.
  using SharedRecord = std::shared_ptr<const storage::v1::RoundRecord>;
  absl::StatusOr<SharedRecord> FindShared(const Caller& caller, const std::string& name) const;

  // Like Find(), and FAILED_PRECONDITION unless the round is closed.
  absl::StatusOr<storage::v1::RoundRecord> FindClosed(const Caller& caller,
                                                      const std::string& name) const;

  // The reports of a round that is open.
  absl::StatusOr<std::vector<v1::Report>> Reports(const std::string& name) const;

  size_t CountOpen() const;

  // Call after a change to a round is committed. Each watcher is sent its view if that now differs.
  void WakeWaits() const { context_.hooks.wake_round_waits(); }

 private:
  absl::StatusOr<storage::v1::RoundRecord> FindValued(const Call& call,
                                                      const std::string& name) const;

  const Context context_;
  Plans& plans_;
  Sales& sales_;
  mutable RecordMemo<storage::v1::RoundRecord> records_;
};

}  // namespace trueseed
