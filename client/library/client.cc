#include "trueseed/client.h"

#include "client/library/transport.h"
#include "server/base/limits.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

using Stub = v1::TrueseedService::Stub;

// Streams what `source` writes, with `place` choosing the field of the request that holds a chunk.
template <typename Request, typename Send>
absl::Status SendChunks(const Client::GraphSource& source, v1::GraphChunk* (Request::*place)(),
                        const Send& send, v1::UploadEnd& totals) {
  Request part;
  GraphWriter writer([&](v1::GraphChunk& chunk) {
    (part.*place)()->Swap(&chunk);
    return send(part);
  });
  RETURN_IF_ERROR(source(writer));
  RETURN_IF_ERROR(writer.Flush());
  totals.set_node_count(totals.node_count() + writer.totals().node_count());
  totals.set_edge_count(totals.edge_count() + writer.totals().edge_count());
  return absl::OkStatus();
}

template <typename Send>
absl::Status SendIds(const std::vector<std::string>& ids,
                     v1::NodeList* (v1::UpdateGraphRequest::*place)(), const Send& send) {
  constexpr size_t kIdsPerMessage = 1000;  // the longest ids still fit
  for (size_t next = 0; next < ids.size();) {
    v1::UpdateGraphRequest part;
    for (const size_t end = std::min(ids.size(), next + kIdsPerMessage); next < end; ++next)
      (part.*place)()->add_ids(ids[next]);
    RETURN_IF_ERROR(send(part));
  }
  return absl::OkStatus();
}

template <typename Request>
auto LogSender(const Client::LogSource& source) {
  return [&source](const auto& send) {
    Request part;
    LogWriter writer([&](v1::LogChunk& chunk) {
      part.mutable_chunk()->Swap(&chunk);
      return send(part);
    });
    RETURN_IF_ERROR(source(writer));
    RETURN_IF_ERROR(writer.Flush());
    part.mutable_end()->set_row_count(writer.rows());
    return send(part);
  };
}

}  // namespace

absl::StatusOr<Client> Client::Connect(const ClientOptions& options) {
  ASSIGN_OR_RETURN(auto transport, Transport::Open(options));
  return Client(std::move(transport));
}

std::shared_ptr<grpc::Channel> Client::channel() const { return transport_->channel(); }

#define UNARY(Method, Response)                                                    \
  absl::StatusOr<v1::Response> Client::Method(v1::Method##Request request) const { \
    return transport_->Unary(&Stub::Method, std::move(request));                   \
  }
#define UNARY_WITHOUT_RESULT(Method)                                      \
  absl::Status Client::Method(v1::Method##Request request) const {        \
    return transport_->Unary(&Stub::Method, std::move(request)).status(); \
  }

UNARY(GetGraph, Graph)
UNARY(ListGraphs, ListGraphsResponse)
UNARY_WITHOUT_RESULT(DeleteGraph)
UNARY(GetAudience, Audience)
UNARY(ListAudiences, ListAudiencesResponse)
UNARY_WITHOUT_RESULT(DeleteAudience)
UNARY(CreatePlan, Plan)
UNARY(GetPlan, Plan)
UNARY(ListPlans, ListPlansResponse)
UNARY(FinishPlan, Plan)
UNARY(CancelPlan, Plan)
UNARY_WITHOUT_RESULT(DeletePlan)
UNARY(Allocate, AllocateResponse)
UNARY(Audit, AuditResponse)
UNARY(Evaluate, EvaluateResponse)
UNARY(AuditRound, RoundAudit)
UNARY(CreateAdvertiser, Advertiser)
UNARY(ListAdvertisers, ListAdvertisersResponse)
UNARY(DisableAdvertiser, Advertiser)
UNARY(EnableAdvertiser, Advertiser)
UNARY_WITHOUT_RESULT(DeleteAdvertiser)
UNARY(RotateAdvertiserToken, Advertiser)
UNARY(CreateOperator, Operator)
UNARY(ListOperators, ListOperatorsResponse)
UNARY_WITHOUT_RESULT(DeleteOperator)
UNARY(ListEvents, ListEventsResponse)
UNARY(GetStatus, ServerStatus)
UNARY(RotateOperatorToken, RotateOperatorTokenResponse)
UNARY(OpenRound, Round)
UNARY(SubmitReport, Report)
UNARY(CloseRound, Round)
UNARY(ResumeRound, Round)
UNARY(AmendRound, Round)
UNARY(CancelRound, Round)
UNARY(GetRound, Round)
UNARY(ListRounds, ListRoundsResponse)
UNARY(GetRoundTranscript, RoundTranscript)
UNARY_WITHOUT_RESULT(DeleteRound)
UNARY(CreateBackup, Backup)
UNARY(ListBackups, ListBackupsResponse)
UNARY(VerifyBackup, Backup)
UNARY_WITHOUT_RESULT(DeleteBackup)
UNARY(QuoteRound, Quote)
UNARY(GetStatement, Statement)
UNARY(ListPlacements, ListPlacementsResponse)
UNARY(MarkPlacements, MarkPlacementsResponse)
UNARY(ReplacePlacements, ReplacePlacementsResponse)
UNARY(SettleRound, Round)
UNARY(GetLift, LiftReport)
UNARY(ListPayouts, ListPayoutsResponse)
UNARY(FindNodes, FindNodesResponse)
UNARY(ChooseColumns, ChooseColumnsResponse)
UNARY(ReadCells, ReadCellsResponse)
UNARY(Prune, PruneResponse)
UNARY(FindUser, FindUserResponse)

absl::StatusOr<v1::Graph> Client::ImportGraph(v1::ImportGraphRequest::Header header,
                                              const GraphSource& source) const {
  return transport_->Upload(&Stub::ImportGraph, std::move(header), [&](const auto& send) {
    v1::ImportGraphRequest last;
    RETURN_IF_ERROR(
        SendChunks(source, &v1::ImportGraphRequest::mutable_chunk, send, *last.mutable_end()));
    return send(last);
  });
}

absl::StatusOr<v1::Graph> Client::UpdateGraph(v1::UpdateGraphRequest::Header header,
                                              const GraphChanges& changes) const {
  using Part = v1::UpdateGraphRequest;
  return transport_->Upload(&Stub::UpdateGraph, std::move(header), [&](const auto& send) {
    Part last;
    v1::UploadEnd& totals = *last.mutable_end();
    if (changes.remove_edges)
      RETURN_IF_ERROR(SendChunks(changes.remove_edges, &Part::mutable_remove_edges, send, totals));
    if (changes.add) RETURN_IF_ERROR(SendChunks(changes.add, &Part::mutable_add, send, totals));
    RETURN_IF_ERROR(SendIds(changes.remove_nodes, &Part::mutable_remove_nodes, send));
    RETURN_IF_ERROR(SendIds(changes.remove_candidates, &Part::mutable_remove_candidates, send));
    return send(last);
  });
}

absl::StatusOr<v1::Graph> Client::LearnGraph(v1::LearnGraphRequest::Header header,
                                             const LogSource& source,
                                             const LogWatcher& watch) const {
  ASSIGN_OR_RETURN(const auto last,
                   transport_->Exchange(&Stub::LearnGraph, std::move(header),
                                        LogSender<v1::LearnGraphRequest>(source), watch));
  return last.graph();
}

absl::StatusOr<v1::Backtest> Client::BacktestGraph(v1::BacktestGraphRequest::Header header,
                                                   const LogSource& source,
                                                   const LogWatcher& watch) const {
  ASSIGN_OR_RETURN(const auto last,
                   transport_->Exchange(&Stub::BacktestGraph, std::move(header),
                                        LogSender<v1::BacktestGraphRequest>(source), watch));
  return last.backtest();
}

absl::StatusOr<v1::LiftReport> Client::MeasureLift(v1::MeasureLiftRequest::Header header,
                                                   const LogSource& source,
                                                   const LogWatcher& watch) const {
  ASSIGN_OR_RETURN(const auto last,
                   transport_->Exchange(&Stub::MeasureLift, std::move(header),
                                        LogSender<v1::MeasureLiftRequest>(source), watch));
  return last.report();
}

absl::Status Client::ExportGraph(
    const v1::ExportGraphRequest& request,
    const std::function<absl::Status(const v1::ExportGraphResponse&)>& take) const {
  return transport_->Download(&Stub::ExportGraph, request, /*resumable=*/false, take);
}

absl::StatusOr<v1::Audience> Client::CreateAudience(v1::CreateAudienceRequest::Header header,
                                                    const AudienceSource& source) const {
  constexpr int kUsersPerMessage = 2000;  // the longest ids still fit
  return transport_->Upload(&Stub::CreateAudience, std::move(header), [&](const auto& send) {
    v1::CreateAudienceRequest part;
    v1::AudienceChunk& chunk = *part.mutable_chunk();
    uint64_t rows = 0;
    RETURN_IF_ERROR(source([&](std::string_view id, double weight) {
      if (id.size() > kMaxIdBytes || !IsUtf8(id))
        return InvalidArgument("the id {} is not UTF-8 of at most {} bytes", Quoted(id),
                               kMaxIdBytes);
      chunk.add_user_ids(id.data(), id.size());
      chunk.add_weights(weight);
      if (++rows % kUsersPerMessage != 0) return absl::OkStatus();
      absl::Status sent = send(part);
      chunk.Clear();
      return sent;
    }));
    RETURN_IF_ERROR(send(part));
    part.mutable_end()->set_row_count(rows);
    return send(part);
  });
}

absl::Status Client::ExportAudience(
    const v1::ExportAudienceRequest& request,
    const std::function<absl::Status(const v1::AudienceChunk&)>& take) const {
  return transport_->Download(&Stub::ExportAudience, request, /*resumable=*/false, take);
}

absl::StatusOr<v1::Plan> Client::ImportPlan(v1::ImportPlanRequest::Header header,
                                            const v1::PlanContent& content) const {
  constexpr size_t kPieceBytes = 1 << 20;
  const std::string bytes = content.SerializeAsString();
  return transport_->Upload(&Stub::ImportPlan, std::move(header), [&](const auto& send) {
    v1::ImportPlanRequest part;
    for (size_t begin = 0; begin < bytes.size(); begin += kPieceBytes) {
      part.set_content(bytes.substr(begin, kPieceBytes));
      RETURN_IF_ERROR(send(part));
    }
    part.mutable_end()->set_content_bytes(bytes.size());
    return send(part);
  });
}

absl::StatusOr<v1::Plan> Client::WaitForPlan(
    const std::string& name, const std::function<void(const v1::Plan&)>& watch) const {
  v1::GetPlanRequest request;
  request.set_name(name);
  const double half_deadline = std::chrono::duration<double>(transport_->deadline()).count() / 2;
  request.set_wait_seconds(std::min(watch ? 0.2 : 10, half_deadline));
  while (true) {
    ASSIGN_OR_RETURN(v1::Plan plan, GetPlan(request));
    if (plan.state() == v1::Plan::STATE_READY) return plan;
    if (plan.state() == v1::Plan::STATE_CANCELLED)
      return Cancelled("plan {} was cancelled", Quoted(name));
    if (plan.state() == v1::Plan::STATE_FAILED) {
      const v1::Plan::Failure& failure = plan.failure();
      return WithReason(
          failure.reason(),
          absl::Status(static_cast<absl::StatusCode>(failure.code()),
                       fmt::format("plan {} failed: {}", Quoted(name), failure.message())));
    }
    if (watch) watch(plan);
  }
}

absl::Status Client::FollowEvents(std::optional<uint64_t> after,
                                  const std::function<absl::Status(const v1::Event&)>& take) const {
  v1::ListEventsRequest request;
  if (after) request.set_after(*after);
  request.set_page_size(1000);
  while (true) {
    // The first call does not wait, so that it fixes the place.
    ASSIGN_OR_RETURN(const v1::ListEventsResponse page, ListEvents(request));
    for (const v1::Event& event : page.events()) RETURN_IF_ERROR(take(event));
    request.set_after(page.last_id());
    request.set_wait_seconds(
        std::min(20.0, std::chrono::duration<double>(transport_->deadline()).count() / 2));
  }
}

absl::StatusOr<v1::Round> Client::WaitForRound(const std::string& name) const {
  v1::WatchRoundRequest request;
  request.set_name(name);
  v1::Round latest;
  RETURN_IF_ERROR(
      transport_->Download(&Stub::WatchRound, request, /*resumable=*/true, [&](v1::Round& round) {
        latest.Swap(&round);
        return absl::OkStatus();
      }));
  return latest;
}

}  // namespace trueseed
