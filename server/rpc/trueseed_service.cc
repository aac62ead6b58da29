#include "server/rpc/services.h"
#include "trueseed/v1/service.grpc.pb.h"

namespace trueseed {
namespace {

using google::protobuf::Empty;

template <typename Response>
absl::Status Deliver(absl::StatusOr<Response> result, Response& response) {
  if (!result.ok()) return result.status();
  response = *std::move(result);
  return absl::OkStatus();
}

// Each macro defines the handler of `Method`, which passes the gate and calls `market_.use_case`.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define UNARY(Method, Response, access, lane, use_case)                                        \
  grpc::Status Method(grpc::ServerContext* context, const v1::Method##Request* request,        \
                      Response* response) override {                                           \
    return gate_.Pass(*context, {#Method, Access::access, Lane::lane}, [&](const Call& call) { \
      return Deliver(market_.use_case(call, *request), *response);                             \
    });                                                                                        \
  }

#define UPLOAD(Method, Response, access, lane, use_case)                                       \
  grpc::Status Method(grpc::ServerContext* context,                                            \
                      grpc::ServerReader<v1::Method##Request>* reader, Response* response)     \
      override {                                                                               \
    return gate_.Pass(*context, {#Method, Access::access, Lane::lane}, [&](const Call& call) { \
      const auto receive = [&](v1::Method##Request& part) {                                    \
        return !call.stop() && reader->Read(&part);                                            \
      };                                                                                       \
      return Deliver(market_.use_case(call, receive), *response);                              \
    });                                                                                        \
  }

#define DOWNLOAD(Method, Response, access, lane, use_case)                                     \
  grpc::Status Method(grpc::ServerContext* context, const v1::Method##Request* request,        \
                      grpc::ServerWriter<Response>* writer) override {                         \
    return gate_.Pass(*context, {#Method, Access::access, Lane::lane}, [&](const Call& call) { \
      return market_.use_case(call, *request,                                                  \
                              [&](const Response& part) { return writer->Write(part); });      \
    });                                                                                        \
  }
// NOLINTEND(bugprone-macro-parentheses)

class TrueseedService final : public v1::TrueseedService::Service {
 public:
  TrueseedService(Gate& gate, Market& market) : gate_(gate), market_(market) {}

  UPLOAD(ImportGraph, v1::Graph, kOperator, kHeavy, transfers().Import)
  UPLOAD(UpdateGraph, v1::Graph, kOperator, kHeavy, transfers().Update)
  DOWNLOAD(ExportGraph, v1::ExportGraphResponse, kOperator, kHeavy, transfers().Export)
  UNARY(GetGraph, v1::Graph, kOperator, kQuick, graphs().Get)
  UNARY(ListGraphs, v1::ListGraphsResponse, kOperator, kQuick, graphs().List)
  UNARY(DeleteGraph, Empty, kOperator, kQuick, graphs().Delete)

  UNARY(CreatePlan, v1::Plan, kOperator, kQuick, plans().Create)
  UPLOAD(ImportPlan, v1::Plan, kOperator, kHeavy, plans().Import)
  UNARY(GetPlan, v1::Plan, kOperator, kWaiting, plans().Get)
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
  DOWNLOAD(WatchRound, v1::Round, kAnyToken, kWaiting, round_views().Watch)
  UNARY(AuditRound, v1::RoundAudit, kAnyToken, kHeavy, round_views().Audit)
  UNARY(GetRoundTranscript, v1::RoundTranscript, kOperator, kQuick, round_views().Transcript)

  UNARY(CreateBackup, v1::Backup, kOperator, kHeavy, backups().Create)
  UNARY(ListBackups, v1::ListBackupsResponse, kOperator, kQuick, backups().List)
  UNARY(VerifyBackup, v1::Backup, kOperator, kHeavy, backups().Verify)

 private:
  Gate& gate_;
  Market& market_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeTrueseedService(Gate& gate, Market& market) {
  return std::make_unique<TrueseedService>(gate, market);
}

}  // namespace trueseed
