#include "server/rpc/grpc_call.h"
#include "server/rpc/services.h"
#include "server/rpc/waits.h"
#include "trueseed/v1/service.grpc.pb.h"

namespace trueseed {
namespace {

template <typename Stream, typename Request>
bool Receive(Stream& stream, Request& part, Gate::Passage& passage) {
  if (!passage.Transfer([&] { return stream.Read(&part); })) return false;
  if (part.has_header()) passage.Note(part.header());
  return true;
}

// Each macro defines the handler of `Method`, which passes the gate and calls its use case.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define UNARY(Method, Response, use_case)                                               \
  grpc::Status Method(grpc::ServerContext* context, const v1::Method##Request* request, \
                      Response* response) override {                                    \
    return Serve(#Method, *context, *request, *response);                               \
  }

#define WAITING(Method, Response)                                                                 \
  grpc::ServerUnaryReactor* Method(grpc::CallbackServerContext* context,                          \
                                   const v1::Method##Request* request, Response* response)        \
      override {                                                                                  \
    const UnaryMethod& method = UnaryMethodFor(#Method);                                          \
    return WaitForNews({gate_, *context, RuleFor(#Method), rooms_.*method.room}, method, market_, \
                       *request, *response);                                                      \
  }

#define UPLOAD(Method, Response, use_case)                                                 \
  grpc::Status Method(grpc::ServerContext* context,                                        \
                      grpc::ServerReader<v1::Method##Request>* reader, Response* response) \
      override {                                                                           \
    GrpcCall incoming(*context);                                                           \
    Gate::Passage passage(gate_, incoming, RuleFor(#Method));                              \
    const auto receive = [&](v1::Method##Request& part) {                                  \
      return Receive(*reader, part, passage);                                              \
    };                                                                                     \
    return incoming.Reply(passage.Pass([&](const Call& call) {                             \
      ASSIGN_OR_RETURN(*response, market_.use_case(call, receive));                        \
      passage.Note(*response);                                                             \
      return absl::OkStatus();                                                             \
    }));                                                                                   \
  }

#define DOWNLOAD(Method, Response, use_case)                                                     \
  grpc::Status Method(grpc::ServerContext* context, const v1::Method##Request* request,          \
                      grpc::ServerWriter<Response>* writer) override {                           \
    GrpcCall incoming(*context);                                                                 \
    Gate::Passage passage(gate_, incoming, RuleFor(#Method));                                    \
    passage.Note(*request);                                                                      \
    const auto send = [&](const Response& part) {                                                \
      return passage.Transfer([&] { return writer->Write(part); });                              \
    };                                                                                           \
    return incoming.Reply(                                                                       \
        passage.Pass([&](const Call& call) { return market_.use_case(call, *request, send); })); \
  }

#define EXCHANGE(Method, use_case)                                                                 \
  grpc::Status Method(grpc::ServerContext* context,                                                \
                      grpc::ServerReaderWriter<v1::Method##Response, v1::Method##Request>* stream) \
      override {                                                                                   \
    GrpcCall incoming(*context);                                                                   \
    Gate::Passage passage(gate_, incoming, RuleFor(#Method));                                      \
    const auto receive = [&](v1::Method##Request& part) {                                          \
      return Receive(*stream, part, passage);                                                      \
    };                                                                                             \
    const auto send = [&](const v1::Method##Response& part) {                                      \
      return passage.Transfer([&] { return stream->Write(part); });                                \
    };                                                                                             \
    return incoming.Reply(                                                                         \
        passage.Pass([&](const Call& call) { return market_.use_case(call, receive, send); }));    \
  }
// NOLINTEND(bugprone-macro-parentheses)

// The calls that wait are served by callback, and each of the others on a thread.
using Generated = v1::TrueseedService;
using Handlers = Generated::WithCallbackMethod_GetPlan<Generated::WithCallbackMethod_ListEvents<
    Generated::WithCallbackMethod_WatchRound<Generated::Service>>>;

class TrueseedService final : public Handlers {
 public:
  TrueseedService(Gate& gate, Market& market, WaitingRooms& rooms,
                  std::chrono::milliseconds watch_interval)
      : gate_(gate), market_(market), rooms_(rooms), watch_interval_(watch_interval) {}

  grpc::ServerWriteReactor<v1::Round>* WatchRound(grpc::CallbackServerContext* context,
                                                  const v1::WatchRoundRequest* request) override {
    return WaitForRound({gate_, *context, RuleFor("WatchRound"), rooms_.rounds},
                        market_.round_views(), *request, watch_interval_);
  }

  TRUESEED_PROMPT_METHODS(UNARY)
  WAITING(GetPlan, v1::Plan)
  WAITING(ListEvents, v1::ListEventsResponse)

  UPLOAD(ImportGraph, v1::Graph, transfers().Import)
  UPLOAD(UpdateGraph, v1::Graph, transfers().Update)
  EXCHANGE(LearnGraph, learning().Learn)
  EXCHANGE(BacktestGraph, learning().Backtest)
  DOWNLOAD(ExportGraph, v1::ExportGraphResponse, transfers().Export)
  UPLOAD(CreateAudience, v1::Audience, audiences().Create)
  DOWNLOAD(ExportAudience, v1::AudienceChunk, audiences().Export)
  UPLOAD(ImportPlan, v1::Plan, plans().Import)
  EXCHANGE(MeasureLift, lifts().Measure)

 private:
  grpc::Status Serve(std::string_view method, grpc::ServerContext& context,
                     const UnaryMethod::Message& request, UnaryMethod::Message& response) {
    GrpcCall incoming(context);
    Gate::Passage passage(gate_, incoming, RuleFor(method));
    passage.Note(request);
    return incoming.Reply(passage.Pass([&](const Call& call) {
      RETURN_IF_ERROR(UnaryMethodFor(method).serve(market_, call, request, response));
      passage.Note(response);
      return absl::OkStatus();
    }));
  }

  Gate& gate_;
  Market& market_;
  WaitingRooms& rooms_;
  const std::chrono::milliseconds watch_interval_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeTrueseedService(Gate& gate, Market& market, WaitingRooms& rooms,
                                                   std::chrono::milliseconds watch_interval) {
  return std::make_unique<TrueseedService>(gate, market, rooms, watch_interval);
}

}  // namespace trueseed
