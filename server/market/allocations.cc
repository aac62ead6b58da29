#include "server/market/allocations.h"

#include "server/base/crypto.h"
#include "server/sale/sharing.h"
#include "server/wire/sale_messages.h"

namespace trueseed {

namespace {

template <typename Request>
absl::StatusOr<LoadedSale> SaleFor(const Call& call, const Request& request, Use use,
                                   Sales& sales) {
  const Participants budgets = FromMessage(request.budgets());
  return sales.ForBudgets(request.plan(),
                          {.participants = budgets,
                           .mechanism = request.mechanism(),
                           .use = use,
                           .sharing = SharingOf(request),
                           .least = Micros(request.least_micros())},
                          call.stop);
}

}  // namespace

absl::StatusOr<v1::AllocateResponse> Allocations::Allocate(const Call& call,
                                                           const v1::AllocateRequest& request) {
  ASSIGN_OR_RETURN(const LoadedSale loaded, SaleFor(call, request, Use::kDraw, sales_));
  SecretSource source(request.has_draw_seed() ? Sha256().Number(request.draw_seed()).Finish()
                                              : SecureRandomBytes(kSecretBytes));
  ASSIGN_OR_RETURN(const SaleResult result,
                   loaded.sale.Draw(loaded.sale.Limits(), source, call.stop));
  v1::AllocateResponse response;
  SetResult(loaded.sale, result, response);
  context_.hooks.drawn(response.mechanism());
  for (const std::string& warning : loaded.sale.Warnings()) response.add_warnings(warning);
  for (const std::string& warning : CategoryWarnings(FromMessage(request.budgets())))
    response.add_warnings(warning);
  return response;
}

absl::StatusOr<v1::AuditResponse> Allocations::Audit(const Call& call,
                                                     const v1::AuditRequest& request) {
  ASSIGN_OR_RETURN(const LoadedSale loaded, SaleFor(call, request, Use::kAudit, sales_));
  ASSIGN_OR_RETURN(const auto curves, loaded.sale.Audit(loaded.sale.Limits(), "", call.stop));
  return ToMessage(loaded.sale, curves);
}

}  // namespace trueseed
