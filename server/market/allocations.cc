#include "server/market/allocations.h"

#include "server/base/crypto.h"

namespace trueseed {

absl::StatusOr<v1::AllocateResponse> Allocations::Allocate(const Call& call,
                                                           const v1::AllocateRequest& request) {
  ASSIGN_OR_RETURN(const auto plan, plans_.Load(request.plan()));
  ASSIGN_OR_RETURN(const Contest contest,
                   plan->ready.Admit(request.budgets(), request.mechanism(), Use::kDraw));
  SecretSource source(SecureRandomBytes(kSecretBytes));
  auto response = plan->ready.Draw(contest, source, call.stop);
  if (response.ok()) context_.events.drawn(response->mechanism());
  return response;
}

absl::StatusOr<v1::AuditResponse> Allocations::Audit(const Call& call,
                                                     const v1::AuditRequest& request) {
  ASSIGN_OR_RETURN(const auto plan, plans_.Load(request.plan()));
  ASSIGN_OR_RETURN(const Contest contest,
                   plan->ready.Admit(request.budgets(), request.mechanism(), Use::kAudit));
  return plan->ready.Audit(contest, "", call.stop);
}

}  // namespace trueseed
