#include "server/rpc/grpc_call.h"
#include "server/rpc/services.h"
#include "server/rpc/waits.h"
#include "trueseed/v1/service.grpc.pb.h"

namespace trueseed {
namespace {

using google::protobuf::Empty;

template <typename Response>
absl::Status Deliver(absl::StatusOr<Response> result, Response& response, Gate::Passage& passage) {
  if (!result.ok()) return result.status();
  response = *std::move(result);
  passage.Note(response);
  return absl::OkStatus();
}

template <typename Stream, typename Request>
bool Receive(Stream& stream, Request& part, Gate::Passage& passage) {
  if (!passage.Transfer([&] { return stream.Read(&part); })) return false;
  if (part.has_header()) passage.Note(part.header());
  return true;
}

// Each macro defines the handler of `Method`, which passes the gate and calls `market_.use_case`.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define UNARY(Method, Response, access, lane, use_case)                                 \
  grpc::Status Method(grpc::ServerContext* context, const v1::Method##Request* request, \
                      Response* response) override {                                    \
    GrpcCall incoming(*context);                                                        \
    Gate::Passage passage(gate_, incoming, {#Method, Access::access, Lane::lane});      \
    passage.Note(*request);                                                             \
    return incoming.Reply(passage.Pass([&](const Call& call) {                          \
      return Deliver(market_.use_case(call, *request), *response, passage);             \
    }));                                                                                \
  }

#define UPLOAD(Method, Response, access, lane, use_case)                                   \
  grpc::Status Method(grpc::ServerContext* context,                                        \
                      grpc::ServerReader<v1::Method##Request>* reader, Response* response) \
      override {                                                                           \
    GrpcCall incoming(*context);                                                           \
    Gate::Passage passage(gate_, incoming, {#Method, Access::access, Lane::lane});         \
    const auto receive = [&](v1::Method##Request& part) {                                  \
      return Receive(*reader, part, passage);                                              \
    };                                                                                     \
    return incoming.Reply(passage.Pass([&](const Call& call) {                             \
      return Deliver(market_.use_case(call, receive), *response, passage);                 \
    }));                                                                                   \
  }

#define DOWNLOAD(Method, Response, access, lane, use_case)                                       \
  grpc::Status Method(grpc::ServerContext* context, const v1::Method##Request* request,          \
                      grpc::ServerWriter<Response>* writer) override {                           \
    GrpcCall incoming(*context);                                                                 \
    Gate::Passage passage(gate_, incoming, {#Method, Access::access, Lane::lane});               \
    passage.Note(*request);                                                                      \
    const auto send = [&](const Response& part) {                                                \
      return passage.Transfer([&] { return writer->Write(part); });                              \
    };                                                                                           \
    return incoming.Reply(                                                                       \
        passage.Pass([&](const Call& call) { return market_.use_case(call, *request, send); })); \
  }

#define EXCHANGE(Method, access, lane, use_case)                                                   \
  grpc::Status Method(grpc::ServerContext* context,                                                \
                      grpc::ServerReaderWriter<v1::Method##Response, v1::Method##Request>* stream) \
      override {                                                                                   \
    GrpcCall incoming(*context);                                                                   \
    Gate::Passage passage(gate_, incoming, {#Method, Access::access, Lane::lane});                 \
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
using Handlers = Generated::WithCallbackMethod_GetPlan<
    Generated::WithCallbackMethod_WatchRound<Generated::Service>>;

class TrueseedService final : public Handlers {
 public:
  TrueseedService(Gate& gate, Market& market, WaitingRooms& rooms,
                  std::chrono::milliseconds watch_interval)
      : gate_(gate), market_(market), rooms_(rooms), watch_interval_(watch_interval) {}

  grpc::ServerUnaryReactor* GetPlan(grpc::CallbackServerContext* context,
                                    const v1::GetPlanRequest* request,
                                    v1::Plan* response) override {
    return WaitForPlan(
        {gate_, *context, {"GetPlan", Access::kOperator, Lane::kWaiting}, rooms_.plans},
        market_.plans(), *request, *response);
  }

  grpc::ServerWriteReactor<v1::Round>* WatchRound(grpc::CallbackServerContext* context,
                                                  const v1::WatchRoundRequest* request) override {
    return WaitForRound(
        {gate_, *context, {"WatchRound", Access::kAnyToken, Lane::kWaiting}, rooms_.rounds},
        market_.round_views(), *request, watch_interval_);
  }

  UPLOAD(ImportGraph, v1::Graph, kOperator, kHeavy, transfers().Import)
  UPLOAD(UpdateGraph, v1::Graph, kOperator, kHeavy, transfers().Update)
  EXCHANGE(LearnGraph, kOperator, kHeavy, learning().Learn)
  EXCHANGE(BacktestGraph, kOperator, kHeavy, learning().Backtest)
  DOWNLOAD(ExportGraph, v1::ExportGraphResponse, kOperator, kHeavy, transfers().Export)
  UNARY(GetGraph, v1::Graph, kOperator, kQuick, graphs().Get)
  UNARY(ListGraphs, v1::ListGraphsResponse, kOperator, kQuick, graphs().List)
  UNARY(DeleteGraph, Empty, kOperator, kQuick, graphs().Delete)

  UPLOAD(CreateAudience, v1::Audience, kOperator, kHeavy, audiences().Create)
  DOWNLOAD(ExportAudience, v1::AudienceChunk, kOperator, kHeavy, audiences().Export)
  UNARY(GetAudience, v1::Audience, kOperator, kQuick, audiences().Get)
  UNARY(ListAudiences, v1::ListAudiencesResponse, kOperator, kQuick, audiences().List)
  UNARY(DeleteAudience, Empty, kOperator, kQuick, audiences().Delete)

  UNARY(CreatePlan, v1::Plan, kOperator, kQuick, plans().Create)
  UPLOAD(ImportPlan, v1::Plan, kOperator, kHeavy, plans().Import)
  UNARY(ListPlans, v1::ListPlansResponse, kOperator, kQuick, plans().List)
  UNARY(FinishPlan, v1::Plan, kOperator, kQuick, plans().Finish)
  UNARY(CancelPlan, v1::Plan, kOperator, kQuick, plans().Cancel)
  UNARY(DeletePlan, Empty, kOperator, kQuick, plans().Delete)

  UNARY(Allocate, v1::AllocateResponse, kOperator, kQuick, allocations().Allocate)
  UNARY(Audit, v1::AuditResponse, kOperator, kQuick, allocations().Audit)
  UNARY(Evaluate, v1::EvaluateResponse, kOperator, kHeavy, evaluations().Evaluate)

  UNARY(CreateAdvertiser, v1::Advertiser, kOperator, kQuick, accounts().Create)
  UNARY(ListAdvertisers, v1::ListAdvertisersResponse, kOperator, kQuick, accounts().List)
  UNARY(DisableAdvertiser, v1::Advertiser, kOperator, kQuick, accounts().Disable)
  UNARY(EnableAdvertiser, v1::Advertiser, kOperator, kQuick, accounts().Enable)
  UNARY(DeleteAdvertiser, Empty, kOperator, kQuick, accounts().Delete)
  UNARY(RotateAdvertiserToken, v1::Advertiser, kOperator, kQuick, accounts().Rotate)
  UNARY(RotateOperatorToken, v1::RotateOperatorTokenResponse, kOperator, kQuick,
        accounts().RotateOperator)

  UNARY(OpenRound, v1::Round, kOperator, kQuick, rounds().Open)
  UNARY(SubmitReport, v1::Report, kAdvertiser, kQuick, rounds().Submit)
  UNARY(ResumeRound, v1::Round, kOperator, kQuick, rounds().Resume)
  UNARY(CloseRound, v1::Round, kOperator, kQuick, rounds().Close)
  UNARY(CancelRound, v1::Round, kOperator, kQuick, rounds().Cancel)
  UNARY(DeleteRound, Empty, kOperator, kQuick, rounds().Delete)
  UNARY(GetRound, v1::Round, kAnyToken, kQuick, round_views().Get)
  UNARY(ListRounds, v1::ListRoundsResponse, kAnyToken, kQuick, round_views().List)
  UNARY(AuditRound, v1::RoundAudit, kAnyToken, kHeavy, round_views().Audit)
  UNARY(QuoteRound, v1::Quote, kAnyToken, kHeavy, round_views().Quote)
  UNARY(GetStatement, v1::Statement, kAnyToken, kQuick, statements().Get)
  UNARY(GetRoundTranscript, v1::RoundTranscript, kOperator, kQuick, round_views().Transcript)

  UNARY(CreateBackup, v1::Backup, kOperator, kBackup, backups().Create)
  UNARY(ListBackups, v1::ListBackupsResponse, kOperator, kQuick, backups().List)
  UNARY(VerifyBackup, v1::Backup, kOperator, kBackup, backups().Verify)
  UNARY(DeleteBackup, Empty, kOperator, kBackup, backups().Delete)
  UNARY(Prune, v1::PruneResponse, kOperator, kBackup, pruning().Prune)
  UNARY(FindUser, v1::FindUserResponse, kOperator, kBackup, user_search().Find)

 private:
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
