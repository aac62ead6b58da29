#include "server/rpc/waits.h"

#include <algorithm>

#include "server/market/round_figures.h"

namespace trueseed {
namespace {

class NewsWait final : public WaitingCall<grpc::ServerUnaryReactor> {
 public:
  NewsWait(const Arrival& arrival, const UnaryMethod& method, Market& market,
           const UnaryMethod::Message& request, UnaryMethod::Message& response)
      : WaitingCall(arrival), wait_(method, market, request, response) {
    passage_.Note(request);
  }

 private:
  absl::StatusOr<Progress> Advance(const Call& call) override {
    return wait_.Advance(call, alarm_);
  }

  UnaryWait wait_;
};

class RoundWait final : public WaitingCall<grpc::ServerWriteReactor<v1::Round>> {
 public:
  RoundWait(const Arrival& arrival, const RoundViews& views, const v1::WatchRoundRequest& request,
            std::chrono::milliseconds interval)
      : WaitingCall(arrival), views_(views), interval_(interval) {
    passage_.Note(request);
    request_.set_name(request.name());
  }

 private:
  absl::StatusOr<Progress> Advance(const Call& call) override {
    // Nothing queues up for a client that does not read. It gets the latest if it does so in time.
    if (writing_ && Clock::now() >= alarm_) return passage_.CutOffAsStalled();
    if (writing_) return Progress::kWaiting;
    if (sent_ && sent_->state() != v1::Round::STATE_OPEN) return Progress::kDone;
    ASSIGN_OR_RETURN(v1::Round round, views_.View(call.caller, request_.name()));
    if (AreFiguresComing(round)) {
      figures_deadline_ = std::min(figures_deadline_, Clock::now() + kPatienceForFigures);
      alarm_ = figures_deadline_;
      if (Clock::now() < alarm_) return Progress::kWaiting;
    }
    if (Clock::now() >= next_repeat_ || !sent_ ||
        round.SerializeAsString() != sent_->SerializeAsString()) {
      sent_ = std::move(round);
      next_repeat_ = Clock::now() + interval_;
      writing_ = true;
      StartWrite(&*sent_);
    }
    alarm_ = writing_ ? Clock::now() + passage_.stall_timeout() : next_repeat_;
    return Progress::kWaiting;
  }

  void OnWriteDone(bool ok) override {
    if (!ok) return OnCancel();
    LookAfter([this] { writing_ = false; });
  }

  // With the default interval, the stream is then silent for less than a proxy's usual minute.
  static constexpr std::chrono::seconds kPatienceForFigures{30};

  const RoundViews& views_;
  const std::chrono::milliseconds interval_;
  v1::GetRoundRequest request_;
  std::optional<v1::Round> sent_;
  Clock::time_point next_repeat_;
  Clock::time_point figures_deadline_ = WaitingRoom::kNever;
  bool writing_ = false;
};

}  // namespace

grpc::ServerUnaryReactor* WaitForNews(const Arrival& arrival, const UnaryMethod& method,
                                      Market& market, const UnaryMethod::Message& request,
                                      UnaryMethod::Message& response) {
  return StartWaiting<NewsWait>(arrival, method, market, request, response);
}

grpc::ServerWriteReactor<v1::Round>* WaitForRound(const Arrival& arrival, const RoundViews& views,
                                                  const v1::WatchRoundRequest& request,
                                                  std::chrono::milliseconds interval) {
  return StartWaiting<RoundWait>(arrival, views, request, interval);
}

}  // namespace trueseed
