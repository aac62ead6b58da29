#include "server/mechanism/registry.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "server/base/limits.h"
#include "server/base/text.h"
#include "server/mechanism/draw_source.h"
#include "server/mechanism/kinds/kinds.h"

namespace trueseed {
namespace {

// Stored rounds are replayed through these two tables, so a released row never changes.
constexpr std::array<DrawAlgorithm, 3> kDrawAlgorithms = {{
    {kOneSampleAlgorithm, false, false, false},
    {kHoldoutAlgorithm, false, false, false},
    {kTermsAlgorithm, true, true, true},
}};
static_assert(kDrawAlgorithms.back().number == kDrawAlgorithm);

std::vector<MechanismEntry>& Mechanisms() {
  static std::vector<MechanismEntry> entries = {
      {"prefix", 1, &kPrefixKind, /*suggested=*/false},
      {"table", 1, &kTableKind},
      {"table-paper", 1, &kPaperTableKind},
      {"lottery", 1, &kLotteryKind},
      {"lottery-paper", 1, &kPaperLotteryKind},
      {"draft", 1, &kDraftKind},
      {"dictator", 1, &kDictatorKind},
      {"round-robin", 1, &kRoundRobinKind},
      {"smallest-first", 1, &kSmallestFirstKind},
      {"largest-first", 1, &kLargestFirstKind},
  };
  return entries;
}

constexpr std::string_view kAutoName = "auto";

// `auto` is the first of these that applies.
struct AutoChoice {
  std::string_view name;
  bool (*applies)(const Situation& situation);
};
constexpr std::array<AutoChoice, 3> kAutoChoices = {{
    {"prefix", [](const Situation& situation) { return situation.advertisers == 1; }},
    {"table",
     [](const Situation& situation) { return situation.advertisers == 2 && !situation.costs; }},
    {"lottery", [](const Situation& /*situation*/) { return true; }},
}};

bool IsAuto(std::string_view name) { return name.empty() || name == kAutoName; }

std::string_view AutoChoiceFor(const Situation& situation) {
  const auto applies = [&](const AutoChoice& choice) { return choice.applies(situation); };
  return std::ranges::find_if(kAutoChoices, applies)->name;
}

const MechanismEntry* FindMechanism(std::string_view name, int draw_algorithm) {
  const MechanismEntry* found = nullptr;
  for (const MechanismEntry& entry : Mechanisms()) {
    if (entry.name != name || entry.since_algorithm > draw_algorithm) continue;
    if (found == nullptr || entry.since_algorithm > found->since_algorithm) found = &entry;
  }
  return found;
}

bool IsCurrentEntry(const MechanismEntry& entry) {
  return FindMechanism(entry.name, kDrawAlgorithm) == &entry;
}

absl::Status CheckAdvertiserCount(const Situation& situation) {
  const size_t count = situation.advertisers;
  if (count == 0 || count > kMaxAdvertisersPerDraw) {
    return InvalidArgument("{} advertisers are named; name from 1 to {}", count,
                           kMaxAdvertisersPerDraw);
  }
  if (situation.own_plans && count > kMaxOwnPlans) {
    return InvalidArgument("{} advertisers are named; with plans of their own the limit is {}",
                           count, kMaxOwnPlans);
  }
  return absl::OkStatus();
}

absl::Status CheckTraits(const MechanismEntry& entry, bool by_auto, const Situation& situation) {
  using enum MechanismTraits::Costs;
  const MechanismTraits& traits = entry.kind->traits;
  const bool additive = situation.additive;
  if (situation.own_plans && !traits.takes_own_plans) {
    return NoGuarantee(
        InvalidArgument("mechanism {} has no guarantee where advertisers have plans of their own; "
                        "use mechanism draft",
                        by_auto ? kAutoName : entry.name));
  }
  if (situation.costs && (traits.costs == kRefused || (traits.costs == kIfAdditive && !additive))) {
    return NoGuarantee(InvalidArgument(
        "mechanism {} has no guarantee with costs{}; use mechanism {}draft", entry.name,
        additive ? "" : " under adoption overlap", additive ? "lottery or " : ""));
  }
  if (traits.audit_only && situation.use == Use::kDraw) {
    return NoGuarantee(InvalidArgument(
        "mechanism {} can reward under-reporting, so it is offered in audits only; use auto",
        entry.name));
  }
  return absl::OkStatus();
}

}  // namespace

const DrawAlgorithm* FindDrawAlgorithm(int number) {
  const auto* const found = std::ranges::find(kDrawAlgorithms, number, &DrawAlgorithm::number);
  return found == kDrawAlgorithms.end() ? nullptr : found;
}

absl::StatusOr<MechanismEntry> ChooseMechanism(std::string_view name, int draw_algorithm,
                                               const Situation& situation) {
  const MechanismEntry* entry =
      FindMechanism(IsAuto(name) ? AutoChoiceFor(situation) : name, draw_algorithm);
  if (entry == nullptr) {
    return InvalidArgument("mechanism {} is unknown; use auto, {}, or in an audit {}", Quoted(name),
                           SuggestedMechanisms(Use::kDraw), SuggestedMechanisms(Use::kAudit));
  }
  RETURN_IF_ERROR(CheckAdvertiserCount(situation));
  RETURN_IF_ERROR(CheckTraits(*entry, IsAuto(name), situation));
  if (entry->kind->check != nullptr) RETURN_IF_ERROR(entry->kind->check(entry->name, situation));
  return *entry;
}

MechanismTraits TraitsOf(std::string_view name, int draw_algorithm) {
  const MechanismEntry* entry = FindMechanism(name, draw_algorithm);
  return entry == nullptr ? MechanismTraits() : entry->kind->traits;
}

bool MayNeedSample(std::string_view name) {
  const auto needs = [](std::string_view one) {
    return TraitsOf(one, kDrawAlgorithm).needs_sample;
  };
  return IsAuto(name) ? std::ranges::any_of(kAutoChoices, needs, &AutoChoice::name) : needs(name);
}

std::vector<std::string_view> DrawableMechanisms() {
  std::vector<std::string_view> names;
  for (const MechanismEntry& entry : Mechanisms()) {
    if (IsCurrentEntry(entry) && !entry.kind->traits.audit_only) names.push_back(entry.name);
  }
  return names;
}

std::string SuggestedMechanisms(Use use) {
  std::vector<std::string_view> names;
  for (const MechanismEntry& entry : Mechanisms()) {
    if (IsCurrentEntry(entry) && entry.suggested &&
        entry.kind->traits.audit_only == (use == Use::kAudit))
      names.push_back(entry.name);
  }
  return fmt::format("{} or {}", fmt::join(names.begin(), names.end() - 1, ", "), names.back());
}

void RegisterMechanism(const MechanismEntry& entry) { Mechanisms().push_back(entry); }

}  // namespace trueseed
