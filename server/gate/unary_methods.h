// The use case behind each RPC that has no stream, for every transport.
#pragma once

#include <google/protobuf/message.h>

#include <chrono>
#include <string_view>

#include "server/gate/waiting_room.h"
#include "server/market/market.h"

// Those that keep their thread: METHOD(name, response, use case).
#define TRUESEED_PROMPT_METHODS(METHOD)                                            \
  METHOD(GetGraph, v1::Graph, graphs().Get)                                        \
  METHOD(ListGraphs, v1::ListGraphsResponse, graphs().List)                        \
  METHOD(DeleteGraph, google::protobuf::Empty, graphs().Delete)                    \
  METHOD(GetAudience, v1::Audience, audiences().Get)                               \
  METHOD(ListAudiences, v1::ListAudiencesResponse, audiences().List)               \
  METHOD(DeleteAudience, google::protobuf::Empty, audiences().Delete)              \
  METHOD(FindNodes, v1::FindNodesResponse, tables().FindNodes)                     \
  METHOD(ChooseColumns, v1::ChooseColumnsResponse, tables().Choose)                \
  METHOD(ReadCells, v1::ReadCellsResponse, tables().Read)                          \
  METHOD(CreatePlan, v1::Plan, plans().Create)                                     \
  METHOD(ListPlans, v1::ListPlansResponse, plans().List)                           \
  METHOD(FinishPlan, v1::Plan, plans().Finish)                                     \
  METHOD(CancelPlan, v1::Plan, plans().Cancel)                                     \
  METHOD(DeletePlan, google::protobuf::Empty, plans().Delete)                      \
  METHOD(Allocate, v1::AllocateResponse, allocations().Allocate)                   \
  METHOD(Audit, v1::AuditResponse, allocations().Audit)                            \
  METHOD(Evaluate, v1::EvaluateResponse, evaluations().Evaluate)                   \
  METHOD(CreateAdvertiser, v1::Advertiser, accounts().Create)                      \
  METHOD(ListAdvertisers, v1::ListAdvertisersResponse, accounts().List)            \
  METHOD(DisableAdvertiser, v1::Advertiser, accounts().Disable)                    \
  METHOD(EnableAdvertiser, v1::Advertiser, accounts().Enable)                      \
  METHOD(DeleteAdvertiser, google::protobuf::Empty, accounts().Delete)             \
  METHOD(RotateAdvertiserToken, v1::Advertiser, accounts().Rotate)                 \
  METHOD(RotateOperatorToken, v1::RotateOperatorTokenResponse, operators().Rotate) \
  METHOD(OpenRound, v1::Round, rounds().Open)                                      \
  METHOD(SubmitReport, v1::Report, rounds().Submit)                                \
  METHOD(ResumeRound, v1::Round, rounds().Resume)                                  \
  METHOD(AmendRound, v1::Round, rounds().Amend)                                    \
  METHOD(CloseRound, v1::Round, rounds().Close)                                    \
  METHOD(CancelRound, v1::Round, rounds().Cancel)                                  \
  METHOD(DeleteRound, google::protobuf::Empty, rounds().Delete)                    \
  METHOD(GetRound, v1::Round, round_views().Get)                                   \
  METHOD(ListRounds, v1::ListRoundsResponse, round_views().List)                   \
  METHOD(AuditRound, v1::RoundAudit, round_views().Audit)                          \
  METHOD(QuoteRound, v1::Quote, round_views().Quote)                               \
  METHOD(GetStatement, v1::Statement, statements().Get)                            \
  METHOD(GetRoundTranscript, v1::RoundTranscript, round_views().Transcript)        \
  METHOD(ListPlacements, v1::ListPlacementsResponse, placements().List)            \
  METHOD(MarkPlacements, v1::MarkPlacementsResponse, placements().Mark)            \
  METHOD(ReplacePlacements, v1::ReplacePlacementsResponse, placements().Replace)   \
  METHOD(SettleRound, v1::Round, placements().Settle)                              \
  METHOD(ListPayouts, v1::ListPayoutsResponse, statements().ListPayouts)           \
  METHOD(GetLift, v1::LiftReport, lifts().Get)                                     \
  METHOD(CreateBackup, v1::Backup, backups().Create)                               \
  METHOD(ListBackups, v1::ListBackupsResponse, backups().List)                     \
  METHOD(VerifyBackup, v1::Backup, backups().Verify)                               \
  METHOD(DeleteBackup, google::protobuf::Empty, backups().Delete)                  \
  METHOD(Prune, v1::PruneResponse, pruning().Prune)                                \
  METHOD(FindUser, v1::FindUserResponse, user_search().Find)                       \
  METHOD(CreateOperator, v1::Operator, operators().Create)                         \
  METHOD(ListOperators, v1::ListOperatorsResponse, operators().List)               \
  METHOD(DeleteOperator, google::protobuf::Empty, operators().Delete)              \
  METHOD(GetStatus, v1::ServerStatus, overview().Get)

namespace trueseed {

struct UnaryMethod {
  using Message = google::protobuf::Message;

  absl::Status (*serve)(Market& market, const Call& call, const Message& request,
                        Message& response);

  // The rest is set for a method that may wait for up to its request's `wait_seconds`.
  WaitingRoom WaitingRooms::* room = nullptr;
  absl::StatusOr<bool> (*has_news)(Market& market, const Call& call,
                                   const Message& request) = nullptr;
};

// Throws if the method has no use case, or has a stream.
const UnaryMethod& UnaryMethodFor(std::string_view name);

// A call of a method that may wait. Its arguments must outlive it.
class UnaryWait {
 public:
  using Clock = WaitingRoom::Clock;

  UnaryWait(const UnaryMethod& method, Market& market, const UnaryMethod::Message& request,
            UnaryMethod::Message& response)
      : method_(method), market_(market), request_(request), response_(response) {}

  // Answers if there is news, or if the time is up. Otherwise sets `alarm` to when it will be.
  absl::StatusOr<Progress> Advance(const Call& call, Clock::time_point& alarm);

  // Has the next Advance() answer.
  void LosePatience() { patient_ = false; }

 private:
  const UnaryMethod& method_;
  Market& market_;
  const UnaryMethod::Message& request_;
  UnaryMethod::Message& response_;
  const Clock::time_point start_ = Clock::now();
  bool patient_ = true;
};

}  // namespace trueseed
