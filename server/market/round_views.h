#pragma once

#include <condition_variable>
#include <mutex>

#include "server/market/accounts.h"
#include "server/market/plans.h"
#include "server/market/streams.h"
#include "trueseed/v1/round.pb.h"

namespace trueseed {

// Sets each invitation's `reported`, from reports in order of advertiser.
void MarkReported(const std::vector<v1::Report>& reports, v1::Round& round);

// The use cases that read rounds. Whatever an advertiser learns of a round passes through here.
class RoundViews {
 public:
  RoundViews(const Context& context, Accounts& accounts, Plans& plans)
      : context_(context), accounts_(accounts), plans_(plans) {}

  absl::StatusOr<v1::Round> Get(const Call& call, const v1::GetRoundRequest& request) const;
  absl::StatusOr<v1::ListRoundsResponse> List(const Call& call,
                                              const v1::ListRoundsRequest& request) const;
  absl::Status Watch(const Call& call, const v1::WatchRoundRequest& request,
                     Sender<v1::Round> send) const;
  absl::StatusOr<v1::RoundAudit> Audit(const Call& call,
                                       const v1::AuditRoundRequest& request) const;
  absl::StatusOr<v1::RoundTranscript> Transcript(
      const Call& call, const v1::GetRoundTranscriptRequest& request) const;

  // The whole record. To an advertiser who is not invited, the round does not exist.
  absl::StatusOr<storage::v1::RoundRecord> Find(const Caller& caller,
                                                const std::string& name) const;

  // Like Find(), and FAILED_PRECONDITION unless the round is closed.
  absl::StatusOr<storage::v1::RoundRecord> FindClosed(const Caller& caller,
                                                      const std::string& name) const;

  // The reports of a round that is open.
  absl::StatusOr<std::vector<v1::Report>> Reports(const std::string& name) const;

  size_t CountOpen() const;

  // Wakes those who watch.
  void RoundEnded();

 private:
  absl::StatusOr<v1::Round> View(const Caller& caller, const std::string& name) const;

  const Context context_;
  Accounts& accounts_;
  Plans& plans_;
  mutable std::mutex mutex_;
  mutable std::condition_variable ended_;
  uint64_t ended_count_ = 0;
};

}  // namespace trueseed
