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
constexpr std::array<DrawAlgorithm, 4> kDrawAlgorithms = {{
    {kOneSampleAlgorithm, false, false, false, false},
    {kHoldoutAlgorithm, false, false, false, false},
    {kTermsAlgorithm, true, true, true, false},
    {kBySeedAlgorithm, true, true, true, true},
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
      {"live-draft", 4, &kLiveDraftKind},
      {"dictator", 1, &kDictatorKind},
      {"round-robin", 1, &kRoundRobinKind},
      {"smallest-first", 1, &kSmallestFirstKind},
      {"largest-first", 1, &kLargestFirstKind},
  };
  return entries;
}

constexpr std::string_view kAutoName = "auto";

// `auto` is the first of these that applies and accepts the situation.
struct AutoChoice {
  std::string_view name;
  bool (*applies)(const Situation& situation);
};
constexpr std::array<AutoChoice, 4> kAutoChoices = {{
    {"prefix", [](const Situation& situation) { return situation.advertisers == 1; }},
    {"table", [](const Situation& situation) { return situation.advertisers == 2; }},
    {"lottery", [](const Situation& /*situation*/) { return true; }},
    {"live-draft", [](const Situation& /*situation*/) { return true; }},
}};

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
  return absl::OkStatus();
}

absl::Status CheckEntry(const MechanismEntry& entry, const Situation& situation) {
  using enum MechanismTraits::Costs;
  const MechanismTraits& traits = entry.kind->traits;
  const bool additive = situation.additive;
  if (situation.sharing_rules && !traits.takes_sharing_rules) {
    return InvalidArgument(
        "mechanism {} takes no categories, turns, slots, bans or exclusions{}; use mechanism "
        "live-draft",
        entry.name, situation.costs ? ", and a least report only in a round" : "");
  }
  if (situation.own_plans && !traits.takes_own_plans) {
    return NoGuarantee(
        InvalidArgument("mechanism {} has no guarantee where advertisers have plans of their own; "
                        "use mechanism draft or live-draft",
                        entry.name));
  }
  if (situation.costs && (traits.costs == kRefused || (traits.costs == kIfAdditive && !additive))) {
    return NoGuarantee(InvalidArgument(
        "mechanism {} has no guarantee with costs{}; use mechanism {}draft or live-draft",
        entry.name, additive ? "" : " under adoption overlap", additive ? "lottery, " : ""));
  }
  if (traits.audit_only && situation.use == Use::kDraw) {
    return NoGuarantee(InvalidArgument(
        "mechanism {} can reward under-reporting, so it is offered in audits only; use auto",
        entry.name));
  }
  return entry.kind->check == nullptr ? absl::OkStatus() : entry.kind->check(entry.name, situation);
}

std::string_view AutoChoiceFor(int draw_algorithm, const Situation& situation) {
  for (const auto& [name, applies] : kAutoChoices) {
    const MechanismEntry* entry = FindMechanism(name, draw_algorithm);
    if (entry != nullptr && applies(situation) && CheckEntry(*entry, situation).ok()) return name;
  }
  return kAutoChoices.back().name;
}

}  // namespace

bool IsAuto(std::string_view name) { return name.empty() || name == kAutoName; }

const DrawAlgorithm* FindDrawAlgorithm(int number) {
  const auto* const found = std::ranges::find(kDrawAlgorithms, number, &DrawAlgorithm::number);
  return found == kDrawAlgorithms.end() ? nullptr : found;
}

absl::StatusOr<MechanismEntry> ChooseMechanism(std::string_view name, int draw_algorithm,
                                               const Situation& situation) {
  const MechanismEntry* entry =
      FindMechanism(IsAuto(name) ? AutoChoiceFor(draw_algorithm, situation) : name, draw_algorithm);
  if (entry == nullptr) {
    return InvalidArgument("mechanism {} is unknown; use auto, {}, or in an audit {}", Quoted(name),
                           SuggestedMechanisms(Use::kDraw), SuggestedMechanisms(Use::kAudit));
  }
  RETURN_IF_ERROR(CheckAdvertiserCount(situation));
  RETURN_IF_ERROR(CheckEntry(*entry, situation));
  return *entry;
}

MechanismTraits TraitsOf(std::string_view name, int draw_algorithm) {
  const MechanismEntry* entry = FindMechanism(name, draw_algorithm);
  return entry == nullptr ? MechanismTraits() : entry->kind->traits;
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
