#include "server/gate/unary_methods.h"

#include <map>

namespace trueseed {
namespace {

using google::protobuf::Message;

template <typename Response>
absl::Status Deliver(absl::StatusOr<Response> result, Message& response) {
  ASSIGN_OR_RETURN(static_cast<Response&>(response), std::move(result));
  return absl::OkStatus();
}

absl::StatusOr<bool> HasPlanEnded(Market& market, const Call& /*call*/, const Message& request) {
  return !market.plans().IsQueued(static_cast<const v1::GetPlanRequest&>(request).name());
}

absl::StatusOr<bool> HasEvents(Market& market, const Call& call, const Message& request) {
  auto one = static_cast<const v1::ListEventsRequest&>(request);
  if (one.page_size() >= 0) one.set_page_size(1);
  ASSIGN_OR_RETURN(const v1::ListEventsResponse page, market.events().List(call, one));
  return !page.events().empty();
}

// NOLINTBEGIN(bugprone-macro-parentheses)
#define SERVE(Method, use_case)                                                             \
  [](Market& market, const Call& call, const Message& request, Message& response) {         \
    return Deliver(market.use_case(call, static_cast<const v1::Method##Request&>(request)), \
                   response);                                                               \
  }
#define PROMPT(Method, Response, use_case) {#Method, {SERVE(Method, use_case)}},
// NOLINTEND(bugprone-macro-parentheses)

}  // namespace

const UnaryMethod& UnaryMethodFor(std::string_view name) {
  static const std::map<std::string_view, UnaryMethod> methods = {
      {"GetPlan", {SERVE(GetPlan, plans().Get), &WaitingRooms::plans, HasPlanEnded}},
      {"ListEvents", {SERVE(ListEvents, events().List), &WaitingRooms::events, HasEvents}},
      TRUESEED_PROMPT_METHODS(PROMPT)};
  return methods.at(name);
}

absl::StatusOr<Progress> UnaryWait::Advance(const Call& call, Clock::time_point& alarm) {
  const auto* field = request_.GetDescriptor()->FindFieldByName("wait_seconds");
  ASSIGN_OR_RETURN(const auto patience,
                   PatienceOf(request_.GetReflection()->GetDouble(request_, field)));
  alarm = start_ + std::chrono::duration_cast<Clock::duration>(patience);
  if (patient_ && Clock::now() < alarm) {
    ASSIGN_OR_RETURN(const bool news, method_.has_news(market_, call, request_));
    if (!news) return Progress::kWaiting;
  }
  RETURN_IF_ERROR(method_.serve(market_, call, request_, response_));
  return Progress::kDone;
}

}  // namespace trueseed
