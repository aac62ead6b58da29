// The C++ client of trueseed. proto/trueseed/v1/service.proto describes each call.
//
//   auto client = trueseed::Client::Connect(trueseed::ClientOptions::FromEnvironment());
//   trueseed::v1::GetPlanRequest request;
//   request.set_name("launch");
//   absl::StatusOr<trueseed::v1::Plan> plan = client->GetPlan(request);
#pragma once

#include <absl/status/status.h>
#include <absl/status/statusor.h>

#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "trueseed/graph_writer.h"
#include "trueseed/log_writer.h"
#include "trueseed/v1/service.pb.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace trueseed {

struct ClientOptions {
  // The defaults, changed by the TRUESEED_ variables that the `trueseed` command reads.
  static ClientOptions FromEnvironment();

  std::string server = "127.0.0.1:7460";
  std::string token;
  std::string token_file;  // if set, read in place of `token`

  // TLS is used if `tls` or any of the files is set, and for every server beyond loopback unless
  // `allow_plaintext` is. The files are in PEM. Without `tls_ca` the system's authorities are
  // trusted.
  bool tls = false;
  bool allow_plaintext = false;
  std::string tls_ca;
  std::string tls_cert;  // for mutual TLS
  std::string tls_key;

  // For one attempt of a call. Streams have none.
  std::chrono::milliseconds deadline = std::chrono::minutes(5);
  // How long to go on trying while the server is unreachable or asks to slow down.
  std::chrono::milliseconds retry_for = std::chrono::seconds(10);
};

// The stable word, such as "IN_USE", that the server gave for an error; or else its code's name.
std::string ErrorReason(const absl::Status& status);

// Each change gets a request_id if it has none, so a retry never makes it twice. Copies share one
// connection. Thread-safe.
class Client {
 public:
  // Writes a graph. It runs again, on a new writer, if the upload is retried.
  using GraphSource = std::function<absl::Status(GraphWriter&)>;

  // Likewise for a log.
  using LogSource = std::function<absl::Status(LogWriter&)>;
  using LogWatcher = std::function<void(const v1::LogProgress&)>;

  // Likewise for an audience: it calls `add` for each user.
  using AddUser = std::function<absl::Status(std::string_view id, double weight)>;
  using AudienceSource = std::function<absl::Status(const AddUser& add)>;

  // Changes to a graph. Any may be left empty.
  struct GraphChanges {
    GraphSource add;           // nodes, edges, weights and candidates
    GraphSource remove_edges;  // with no values
    std::vector<std::string> remove_nodes;
    std::vector<std::string> remove_candidates;
  };

  // Checks the options. The connection itself is made by the first call.
  static absl::StatusOr<Client> Connect(const ClientOptions& options);

  absl::StatusOr<v1::Graph> ImportGraph(v1::ImportGraphRequest::Header header,
                                        const GraphSource& source) const;
  absl::StatusOr<v1::Graph> UpdateGraph(v1::UpdateGraphRequest::Header header,
                                        const GraphChanges& changes) const;
  // `watch` follows the server's work, once the log has arrived.
  absl::StatusOr<v1::Graph> LearnGraph(v1::LearnGraphRequest::Header header,
                                       const LogSource& source, const LogWatcher& watch = {}) const;
  absl::StatusOr<v1::Backtest> BacktestGraph(v1::BacktestGraphRequest::Header header,
                                             const LogSource& source,
                                             const LogWatcher& watch = {}) const;
  // Shows `take` each message in turn. An error of its own ends the download.
  absl::Status ExportGraph(
      const v1::ExportGraphRequest& request,
      const std::function<absl::Status(const v1::ExportGraphResponse&)>& take) const;
  absl::StatusOr<v1::Graph> GetGraph(v1::GetGraphRequest request) const;
  absl::StatusOr<v1::ListGraphsResponse> ListGraphs(v1::ListGraphsRequest request) const;
  absl::Status DeleteGraph(v1::DeleteGraphRequest request) const;

  absl::StatusOr<v1::Audience> CreateAudience(v1::CreateAudienceRequest::Header header,
                                              const AudienceSource& source) const;
  absl::Status ExportAudience(
      const v1::ExportAudienceRequest& request,
      const std::function<absl::Status(const v1::AudienceChunk&)>& take) const;
  absl::StatusOr<v1::Audience> GetAudience(v1::GetAudienceRequest request) const;
  absl::StatusOr<v1::ListAudiencesResponse> ListAudiences(v1::ListAudiencesRequest request) const;
  absl::Status DeleteAudience(v1::DeleteAudienceRequest request) const;

  absl::StatusOr<v1::Plan> CreatePlan(v1::CreatePlanRequest request) const;
  absl::StatusOr<v1::Plan> ImportPlan(v1::ImportPlanRequest::Header header,
                                      const v1::PlanContent& content) const;
  absl::StatusOr<v1::Plan> GetPlan(v1::GetPlanRequest request) const;
  absl::StatusOr<v1::ListPlansResponse> ListPlans(v1::ListPlansRequest request) const;
  // Returns at once; follow it with WaitForPlan().
  absl::StatusOr<v1::Plan> FinishPlan(v1::FinishPlanRequest request) const;
  absl::StatusOr<v1::Plan> CancelPlan(v1::CancelPlanRequest request) const;
  absl::Status DeletePlan(v1::DeletePlanRequest request) const;

  // Returns the plan once it is ready, or the error that it failed with. `watch` sees it a few
  // times a second until then.
  absl::StatusOr<v1::Plan> WaitForPlan(
      const std::string& name, const std::function<void(const v1::Plan&)>& watch = {}) const;

  absl::StatusOr<v1::AllocateResponse> Allocate(v1::AllocateRequest request) const;
  absl::StatusOr<v1::AuditResponse> Audit(v1::AuditRequest request) const;
  absl::StatusOr<v1::EvaluateResponse> Evaluate(v1::EvaluateRequest request) const;

  absl::StatusOr<v1::Advertiser> CreateAdvertiser(v1::CreateAdvertiserRequest request) const;
  absl::StatusOr<v1::ListAdvertisersResponse> ListAdvertisers(
      v1::ListAdvertisersRequest request) const;
  absl::StatusOr<v1::Advertiser> DisableAdvertiser(v1::DisableAdvertiserRequest request) const;
  absl::StatusOr<v1::Advertiser> EnableAdvertiser(v1::EnableAdvertiserRequest request) const;
  absl::Status DeleteAdvertiser(v1::DeleteAdvertiserRequest request) const;
  absl::StatusOr<v1::Advertiser> RotateAdvertiserToken(
      v1::RotateAdvertiserTokenRequest request) const;
  absl::StatusOr<v1::RotateOperatorTokenResponse> RotateOperatorToken(
      v1::RotateOperatorTokenRequest request) const;

  absl::StatusOr<v1::Round> OpenRound(v1::OpenRoundRequest request) const;
  absl::StatusOr<v1::Report> SubmitReport(v1::SubmitReportRequest request) const;
  absl::StatusOr<v1::Round> CloseRound(v1::CloseRoundRequest request) const;
  absl::StatusOr<v1::Round> ResumeRound(v1::ResumeRoundRequest request) const;
  absl::StatusOr<v1::Round> AmendRound(v1::AmendRoundRequest request) const;
  absl::StatusOr<v1::Round> CancelRound(v1::CancelRoundRequest request) const;
  absl::StatusOr<v1::Round> GetRound(v1::GetRoundRequest request) const;
  absl::StatusOr<v1::ListRoundsResponse> ListRounds(v1::ListRoundsRequest request) const;
  absl::StatusOr<v1::RoundTranscript> GetRoundTranscript(
      v1::GetRoundTranscriptRequest request) const;
  absl::StatusOr<v1::RoundAudit> AuditRound(v1::AuditRoundRequest request) const;
  absl::StatusOr<v1::Quote> QuoteRound(v1::QuoteRoundRequest request) const;
  absl::StatusOr<v1::Statement> GetStatement(v1::GetStatementRequest request) const;
  absl::Status DeleteRound(v1::DeleteRoundRequest request) const;

  absl::StatusOr<v1::ListPlacementsResponse> ListPlacements(
      v1::ListPlacementsRequest request) const;
  absl::StatusOr<v1::MarkPlacementsResponse> MarkPlacements(
      v1::MarkPlacementsRequest request) const;
  absl::StatusOr<v1::ReplacePlacementsResponse> ReplacePlacements(
      v1::ReplacePlacementsRequest request) const;
  absl::StatusOr<v1::Round> SettleRound(v1::SettleRoundRequest request) const;
  absl::StatusOr<v1::ListPayoutsResponse> ListPayouts(v1::ListPayoutsRequest request) const;

  // `watch` follows the server's work, once the log has arrived.
  absl::StatusOr<v1::LiftReport> MeasureLift(v1::MeasureLiftRequest::Header header,
                                             const LogSource& source,
                                             const LogWatcher& watch = {}) const;
  absl::StatusOr<v1::LiftReport> GetLift(v1::GetLiftRequest request) const;

  // Returns the round once it is closed or cancelled. Waits on a stream, and outlasts a proxy's
  // timeouts and a restart of the server that is shorter than `retry_for`.
  absl::StatusOr<v1::Round> WaitForRound(const std::string& name) const;

  absl::StatusOr<v1::Backup> CreateBackup(v1::CreateBackupRequest request) const;
  absl::StatusOr<v1::ListBackupsResponse> ListBackups(v1::ListBackupsRequest request) const;
  absl::StatusOr<v1::Backup> VerifyBackup(v1::VerifyBackupRequest request) const;
  absl::Status DeleteBackup(v1::DeleteBackupRequest request) const;

  absl::StatusOr<v1::Operator> CreateOperator(v1::CreateOperatorRequest request) const;
  absl::StatusOr<v1::ListOperatorsResponse> ListOperators(v1::ListOperatorsRequest request) const;
  absl::Status DeleteOperator(v1::DeleteOperatorRequest request) const;
  absl::StatusOr<v1::ServerStatus> GetStatus(v1::GetStatusRequest request) const;

  absl::StatusOr<v1::ListEventsResponse> ListEvents(v1::ListEventsRequest request) const;

  // Shows `take` each event after that id, once and in order, and waits for more until it or a call
  // fails. It outlasts a break of up to `retry_for`.
  absl::Status FollowEvents(std::optional<uint64_t> after,
                            const std::function<absl::Status(const v1::Event&)>& take) const;

  absl::StatusOr<v1::FindNodesResponse> FindNodes(v1::FindNodesRequest request) const;
  absl::StatusOr<v1::ChooseColumnsResponse> ChooseColumns(v1::ChooseColumnsRequest request) const;
  absl::StatusOr<v1::ReadCellsResponse> ReadCells(v1::ReadCellsRequest request) const;

  absl::StatusOr<v1::PruneResponse> Prune(v1::PruneRequest request) const;
  absl::StatusOr<v1::FindUserResponse> FindUser(v1::FindUserRequest request) const;

  // For the standard services, such as health.
  std::shared_ptr<grpc::Channel> channel() const;

 private:
  class Transport;
  explicit Client(std::shared_ptr<Transport> transport) : transport_(std::move(transport)) {}

  std::shared_ptr<Transport> transport_;
};

}  // namespace trueseed
