#include "server/market/allocations.h"

#include "server/base/crypto.h"

namespace trueseed {

absl::StatusOr<v1::AllocateResponse> Allocations::Allocate(const Call& call,
                                                           const v1::AllocateRequest& request) {
  ASSIGN_OR_RETURN(const LoadedSale loaded,
                   sales_.ForBudgets(request.plan(), request.budgets(), request.mechanism(),
                                     Use::kDraw, call.stop));
  SecretSource source(SecureRandomBytes(kSecretBytes));
  ASSIGN_OR_RETURN(v1::AllocateResponse response,
                   loaded.sale.Draw(loaded.sale.terms.limits, source, call.stop));
  context_.events.drawn(response.mechanism());
  for (const std::string& warning : loaded.sale.Warnings()) response.add_warnings(warning);
  return response;
}

absl::StatusOr<v1::AuditResponse> Allocations::Audit(const Call& call,
                                                     const v1::AuditRequest& request) {
  ASSIGN_OR_RETURN(const LoadedSale loaded,
                   sales_.ForBudgets(request.plan(), request.budgets(), request.mechanism(),
                                     Use::kAudit, call.stop));
  return loaded.sale.Audit(loaded.sale.terms.limits, "", call.stop);
}

}  // namespace trueseed
