#include "server/rpc/services.h"
#include "trueseed/v1/service.grpc.pb.h"

namespace trueseed {
namespace {

using google::protobuf::Empty;

template <typename Response>
absl::Status Deliver(absl::StatusOr<Response> result, Response& response) {
  if (result.ok()) response = *std::move(result);
  return result.status();
}

// Each macro defines the handler of `Method`, which passes the gate and calls `market_.use_case`.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define UNARY(Method, Response, access, use_case)                                       \
  grpc::Status Method(grpc::ServerContext* context, const v1::Method##Request* request, \
                      Response* response) override {                                    \
    return gate_.Pass(*context, #Method, Access::access, [&](const Call& call) {        \
      return Deliver(market_.use_case(call, *request), *response);                      \
    });                                                                                 \
  }

#define UPLOAD(Method, Response, access, use_case)                                         \
  grpc::Status Method(grpc::ServerContext* context,                                        \
                      grpc::ServerReader<v1::Method##Request>* reader, Response* response) \
      override {                                                                           \
    return gate_.Pass(*context, #Method, Access::access, [&](const Call& call) {           \
      const auto receive = [&](v1::Method##Request& part) {                                \
        return !call.stop() && reader->Read(&part);                                        \
      };                                                                                   \
      return Deliver(market_.use_case(call, receive), *response);                          \
    });                                                                                    \
  }
// NOLINTEND(bugprone-macro-parentheses)

class TrueseedService final : public v1::TrueseedService::Service {
 public:
  TrueseedService(Gate& gate, Market& market) : gate_(gate), market_(market) {}

  UPLOAD(ImportGraph, v1::Graph, kOperator, graphs().Import)
  UNARY(GetGraph, v1::Graph, kOperator, graphs().Get)
  UNARY(ListGraphs, v1::ListGraphsResponse, kOperator, graphs().List)
  UNARY(DeleteGraph, Empty, kOperator, graphs().Delete)

  UNARY(CreatePlan, v1::Plan, kOperator, plans().Create)
  UNARY(GetPlan, v1::Plan, kOperator, plans().Get)
  UNARY(ListPlans, v1::ListPlansResponse, kOperator, plans().List)
  UNARY(CancelPlan, v1::Plan, kOperator, plans().Cancel)
  UNARY(DeletePlan, Empty, kOperator, plans().Delete)

  UNARY(Allocate, v1::AllocateResponse, kOperator, allocations().Allocate)

 private:
  Gate& gate_;
  Market& market_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeTrueseedService(Gate& gate, Market& market) {
  return std::make_unique<TrueseedService>(gate, market);
}

}  // namespace trueseed
