#include "server/gate/rules.h"

#include <fmt/ranges.h>

#include <array>
#include <stdexcept>

namespace trueseed {
namespace {

constexpr std::array kRoleNames = {"", "admin", "planner", "billing", "viewer"};

// What any role may do, an admin may too.
constexpr uint8_t kAdmin = 1 << v1::Operator::ROLE_ADMIN;
constexpr uint8_t kPlanner = kAdmin | 1 << v1::Operator::ROLE_PLANNER;
constexpr uint8_t kBilling = kAdmin | 1 << v1::Operator::ROLE_BILLING;
constexpr uint8_t kViewer = kAdmin | 1 << v1::Operator::ROLE_VIEWER;
constexpr uint8_t kAdvertiser = 1 << kRoleNames.size();
constexpr uint8_t kAnyOperator = kPlanner | kBilling | kViewer;
constexpr uint8_t kAnyToken = kAnyOperator | kAdvertiser;

constexpr auto kRules = std::to_array<Rule>({
    {"ImportGraph", kPlanner, Lane::kHeavy},
    {"UpdateGraph", kPlanner, Lane::kHeavy},
    {"LearnGraph", kPlanner, Lane::kHeavy},
    {"BacktestGraph", kPlanner, Lane::kHeavy},
    {"ExportGraph", kPlanner, Lane::kHeavy},
    {"DeleteGraph", kPlanner, Lane::kQuick},
    {"CreateAudience", kPlanner, Lane::kHeavy},
    {"ExportAudience", kPlanner, Lane::kHeavy},
    {"DeleteAudience", kPlanner, Lane::kQuick},
    {"FindNodes", kPlanner, Lane::kQuick},
    {"ChooseColumns", kPlanner, Lane::kQuick},
    {"ReadCells", kPlanner, Lane::kQuick},
    {"CreatePlan", kPlanner, Lane::kQuick},
    {"ImportPlan", kPlanner, Lane::kHeavy},
    {"FinishPlan", kPlanner, Lane::kQuick},
    {"CancelPlan", kPlanner, Lane::kQuick},
    {"DeletePlan", kPlanner, Lane::kQuick},
    {"Allocate", kPlanner, Lane::kQuick},
    {"Audit", kPlanner, Lane::kQuick},
    {"Evaluate", kPlanner, Lane::kHeavy},
    {"OpenRound", kPlanner, Lane::kQuick},
    {"CloseRound", kPlanner, Lane::kQuick},
    {"ResumeRound", kPlanner, Lane::kQuick},
    {"AmendRound", kPlanner, Lane::kQuick},
    {"CancelRound", kPlanner, Lane::kQuick},
    {"DeleteRound", kPlanner, Lane::kQuick},
    {"GetRoundTranscript", kPlanner, Lane::kQuick},
    {"MarkPlacements", kPlanner, Lane::kQuick},
    {"ReplacePlacements", kPlanner, Lane::kHeavy},
    {"MeasureLift", kPlanner, Lane::kHeavy},
    {"GetGraph", kPlanner | kViewer, Lane::kQuick},
    {"ListGraphs", kPlanner | kViewer, Lane::kQuick},
    {"GetAudience", kPlanner | kViewer, Lane::kQuick},
    {"ListAudiences", kPlanner | kViewer, Lane::kQuick},
    {"GetPlan", kPlanner | kViewer, Lane::kWaiting},
    {"ListPlans", kPlanner | kViewer, Lane::kQuick},
    {"AuditRound", kPlanner | kViewer | kAdvertiser, Lane::kHeavy},
    {"QuoteRound", kPlanner | kViewer | kAdvertiser, Lane::kHeavy},
    {"GetLift", kPlanner | kViewer | kAdvertiser, Lane::kHeavy},
    {"SettleRound", kBilling, Lane::kQuick},
    {"ListPayouts", kBilling | kViewer, Lane::kQuick},
    {"GetStatement", kBilling | kViewer | kAdvertiser, Lane::kQuick},
    {"ListOperators", kViewer, Lane::kQuick},
    {"ListBackups", kViewer, Lane::kQuick},
    {"ListAdvertisers", kAnyOperator, Lane::kQuick},
    {"GetStatus", kAnyOperator, Lane::kQuick},
    {"GetRound", kAnyToken, Lane::kQuick},
    {"ListRounds", kAnyToken, Lane::kQuick},
    {"WatchRound", kAnyToken, Lane::kWaiting},
    {"ListPlacements", kAnyToken, Lane::kQuick},
    {"ListEvents", kAnyToken, Lane::kWaiting},
    {"ServerReflectionInfo", kAnyToken, Lane::kWaiting},
    {"CreateAdvertiser", kAdmin, Lane::kQuick},
    {"DisableAdvertiser", kAdmin, Lane::kQuick},
    {"EnableAdvertiser", kAdmin, Lane::kQuick},
    {"DeleteAdvertiser", kAdmin, Lane::kQuick},
    {"RotateAdvertiserToken", kAdmin, Lane::kQuick},
    {"CreateOperator", kAdmin, Lane::kQuick},
    {"DeleteOperator", kAdmin, Lane::kQuick},
    {"RotateOperatorToken", kAdmin, Lane::kQuick},
    {"CreateBackup", kAdmin, Lane::kBackup},
    {"VerifyBackup", kAdmin, Lane::kBackup},
    {"DeleteBackup", kAdmin, Lane::kBackup},
    {"Prune", kAdmin, Lane::kBackup},
    {"FindUser", kAdmin, Lane::kBackup},
    {"SubmitReport", kAdvertiser, Lane::kQuick},
});

}  // namespace

absl::Status Rule::Allows(const Caller& caller) const {
  if (!caller.is_operator()) {
    return (callers & kAdvertiser) != 0 ? absl::OkStatus()
                                        : PermissionDenied("{} needs the operator's token", method);
  }
  if (callers == kAdvertiser) return PermissionDenied("{} needs an advertiser's token", method);
  std::vector<const char*> roles;
  for (int role = v1::Operator::ROLE_ADMIN; role <= v1::Operator::Role_MAX; ++role) {
    if ((callers >> role & 1) == 0) continue;
    if (role == caller.role) return absl::OkStatus();
    roles.push_back(kRoleNames.at(role));
  }
  return WithReason("WRONG_ROLE",
                    PermissionDenied("{} needs the role {}, which {} does not have", method,
                                     fmt::join(roles, " or "), caller.Name()));
}

const Rule& RuleFor(std::string_view method) {
  const auto* rule = std::ranges::find(kRules, method, &Rule::method);
  if (rule == kRules.end())
    throw std::logic_error(fmt::format("{} has no row in rules.cc", method));
  return *rule;
}

}  // namespace trueseed
