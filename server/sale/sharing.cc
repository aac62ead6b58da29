#include "server/sale/sharing.h"

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>
#include <string_view>
#include <utility>

#include "server/base/limits.h"
#include "server/base/names.h"
#include "server/base/text.h"

namespace trueseed {

bool HasSharingRules(const Participants& participants, const SharingTerms& sharing) {
  return sharing.slots != 0 || !sharing.excluded_audiences.empty() ||
         !sharing.excluded_rounds.empty() || !sharing.barred.empty() ||
         std::ranges::any_of(participants, [](const Participant& each) {
           return !each.category.empty() || each.turns != 0 || !each.bans.empty();
         });
}

absl::StatusOr<std::vector<BarredUsers>> BarredListsOf(const Participants& participants,
                                                       const SharingTerms& sharing) {
  constexpr size_t kMostLists = 2000;
  std::set audiences(sharing.excluded_audiences.begin(), sharing.excluded_audiences.end());
  for (const Participant& each : participants) audiences.insert(each.bans.begin(), each.bans.end());
  std::vector<BarredUsers> lists;
  for (const std::string& name : audiences) {
    RETURN_IF_ERROR(CheckName("audience", name));
    lists.push_back({.audience = name});
  }
  for (const auto& name :
       std::set(sharing.excluded_rounds.begin(), sharing.excluded_rounds.end())) {
    RETURN_IF_ERROR(CheckName("round", name));
    lists.push_back({.round = name});
  }
  if (lists.size() <= kMostLists) return lists;
  return InvalidArgument("the bans and exclusions name {} audiences and rounds; the limit is {}",
                         lists.size(), kMostLists);
}

absl::StatusOr<SharingRules> SharingRulesOf(const Participants& participants,
                                            SharingTerms sharing) {
  constexpr size_t kLongestCategory = 256;
  if (sharing.slots < 0 || sharing.slots > kMaxSlots)
    return InvalidArgument("slots is {}; give a number from 1 to {}", sharing.slots, kMaxSlots);
  SharingRules rules = {.slots = std::max(1, sharing.slots)};
  std::map<std::pair<std::string_view, std::string_view>, size_t> lists;  // by audience and round
  for (BarredUsers& barred : sharing.barred) {
    if (barred.audience.empty() == barred.round.empty())
      return InvalidArgument("a list of barred users must be of one audience, or of one round");
    lists[{barred.audience, barred.round}] = rules.lists.size();
    std::ranges::sort(rules.lists.emplace_back(std::move(barred.users)));
  }
  const auto add = [&](std::string_view audience, std::string_view round, std::set<size_t>& to) {
    const auto list = lists.find({audience, round});
    if (list == lists.end())
      return InvalidArgument("the terms lack the users of {}",
                             Quoted(round.empty() ? audience : round));
    to.insert(list->second);
    return absl::OkStatus();
  };
  std::set<size_t> excluded;
  for (const auto& name : sharing.excluded_audiences) RETURN_IF_ERROR(add(name, "", excluded));
  for (const auto& name : sharing.excluded_rounds) RETURN_IF_ERROR(add("", name, excluded));
  std::map<std::string_view, uint32_t> categories;
  rules.members.reserve(participants.size());
  for (const Participant& each : participants) {
    if (each.turns < 0 || each.turns > kMaxTurns) {
      return InvalidArgument("the turns of {} are {}; give a number from 1 to {}",
                             Quoted(each.name), each.turns, kMaxTurns);
    }
    if (each.category.size() > kLongestCategory) {
      return InvalidArgument("the category of {} is longer than {} bytes", Quoted(each.name),
                             kLongestCategory);
    }
    std::set<size_t> barred = excluded;
    for (const std::string& name : each.bans) RETURN_IF_ERROR(add(name, "", barred));
    rules.members.push_back({categories.try_emplace(each.category, categories.size()).first->second,
                             std::max(1, each.turns),
                             {barred.begin(), barred.end()}});
  }
  rules.categories = categories.size();
  return rules;
}

std::vector<std::string> CategoryWarnings(const Participants& participants) {
  std::map<std::string, std::set<std::string>> spellings;
  for (const Participant& each : participants)
    spellings[absl::AsciiStrToLower(absl::StripAsciiWhitespace(each.category))].insert(
        each.category);
  std::vector<std::string> warnings;
  for (const auto& [plain, names] : spellings) {
    if (names.size() == 1) continue;
    warnings.push_back(fmt::format(
        "the categories {} differ only in case or spaces, and their members are not rivals",
        QuotedFew({names.begin(), names.end()})));
  }
  return warnings;
}

}  // namespace trueseed
