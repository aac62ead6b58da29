#include "server/market/allocations.h"

#include "server/base/crypto.h"
#include "server/wire/sale_messages.h"

namespace trueseed {

absl::StatusOr<v1::AllocateResponse> Allocations::Allocate(const Call& call,
                                                           const v1::AllocateRequest& request) {
  ASSIGN_OR_RETURN(const LoadedSale loaded,
                   sales_.ForBudgets(request.plan(), FromMessage(request.budgets()),
                                     request.mechanism(), Use::kDraw, call.stop));
  SecretSource source(SecureRandomBytes(kSecretBytes));
  ASSIGN_OR_RETURN(const SaleResult result,
                   loaded.sale.Draw(loaded.sale.Limits(), source, call.stop));
  v1::AllocateResponse response;
  SetResult(loaded.sale, result, response);
  context_.events.drawn(response.mechanism());
  for (const std::string& warning : loaded.sale.Warnings()) response.add_warnings(warning);
  return response;
}

absl::StatusOr<v1::AuditResponse> Allocations::Audit(const Call& call,
                                                     const v1::AuditRequest& request) {
  ASSIGN_OR_RETURN(const LoadedSale loaded,
                   sales_.ForBudgets(request.plan(), FromMessage(request.budgets()),
                                     request.mechanism(), Use::kAudit, call.stop));
  ASSIGN_OR_RETURN(const auto curves, loaded.sale.Audit(loaded.sale.Limits(), "", call.stop));
  return ToMessage(loaded.sale, curves);
}

}  // namespace trueseed
