#include "server/tables/standing.h"

#include <algorithm>

#include "server/tables/headings.h"
#include "server/tables/id_cell.h"
#include "server/tables/money_cell.h"
#include "server/tables/time_forms.h"

namespace trueseed {
namespace {

using enum Standing;

// A word that is missing from these lists makes a table be refused, with the flag to add.
constexpr std::string_view kKeyWords = " id uid userid uuid key no nr number code ref ";
constexpr std::string_view kOtherParties = " referrer inviter manager parent sponsor by reply ";
constexpr std::string_view kOriginators =
    " author owner poster seller creator influencer original ";
constexpr std::string_view kDirections = " source src target to from origin start end destination ";
constexpr std::string_view kAdoptedThings =
    " campaign cascade item product sku ad story post content topic hashtag url movie video promo "
    "promotion coupon offer tweet article advertiser brand ";
constexpr std::string_view kOccasions =
    " order transaction event session request message invoice receipt type kind action status "
    "channel medium country region city device platform browser currency offset partition ";
constexpr std::string_view kOtherTimes =
    " updated modified ingested inserted received loaded exported processed synced deleted expires "
    "shipped delivered birth dob signup registered registration joined since start end launch "
    "first "
    "last zone user account customer member author campaign post product ";
constexpr std::string_view kPrices = " cost price fee amount charge ";

// What the heading is about: promo_code is about a promo, and campaign_name about a campaign.
std::string SubjectOf(std::string_view heading) {
  std::vector<std::string> words = Words(heading);
  while (!words.empty() && (IsListed(kKeyWords, words.back()) || IsDigits(words.back()) ||
                            IsListed(" name title slug ", words.back())))
    words.pop_back();
  return words.empty() ? "" : words.back();
}

// As payer_id and donor_id do, whatever the word.
bool NamesDoer(const std::string& heading) {
  const std::string subject = SubjectOf(heading);
  return IsKeyHeading(heading) &&
         (subject.ends_with("er") || subject.ends_with("or") || subject.ends_with("ee")) &&
         std::ranges::none_of(std::array{kOccasions, kAdoptedThings, kOriginators, kOtherParties},
                              [&](std::string_view list) { return IsListed(list, subject); });
}

bool AreMostly(const ColumnProfile& cells, bool (*test)(std::string_view)) {
  return 2 * std::ranges::count_if(cells.values, test) > std::ssize(cells.values);
}

Standing AsUser(bool adopter, const std::string& heading, const std::string& own,
                const ColumnProfile& cells) {
  if (IsListed(" node nodeid user userid vertex ", own) ||
      IsListed(adopter ? " adopter adopterid " : " seed candidate ", own))
    return cells.holds_truths() ? kUnlikely : own.ends_with('s') ? kPlausible : kNamed;
  if (cells.holds_dates() || cells.holds_truths() || AreMostly(cells, ShowsCurrency))
    return kRuledOut;
  if (own == "id") return adopter ? kUnlikely : kPlausible;
  if (own == "name" || own == "label") return adopter ? kPossible : kFaint;
  const Topic topic = TopicOf(heading);
  if (topic == Topic::kUnknown && adopter && NamesDoer(heading)) return kFaint;
  if (topic == Topic::kUnknown) return cells.holds_fractions() ? kUnlikely : kPossible;
  if (topic != Topic::kUser || HasWord(kOtherParties, heading) ||
      (adopter && HasWord(kOriginators, heading)))
    return kUnlikely;
  if (IsListed(kDirections, own)) return kPossible;
  // `followers` counts users, where `customers` alone may list them.
  return own.ends_with('s') && cells.holds_integers() ? kPossible : kPlausible;
}

Standing AsCampaign(const std::string& heading, const std::string& own,
                    const ColumnProfile& cells) {
  if (IsListed(" campaign campaignid campaignname cascade cascadeid ", own)) return kNamed;
  const std::string subject = SubjectOf(heading);
  if (cells.holds_dates()) return kRuledOut;
  if (IsListed(kAdoptedThings, subject)) return kPlausible;
  const bool other = TopicOf(heading) != Topic::kUnknown || IsListed(kOccasions, subject) ||
                     cells.holds_fractions() || cells.holds_truths() ||
                     AreMostly(cells, ShowsCurrency);
  return other ? kUnlikely : kPossible;
}

Standing AsTime(const std::string& heading, const std::string& own, const ColumnProfile& cells) {
  const bool dates = cells.holds_dates() || AreMostly(cells, ReadsAsDate);
  const Topic topic = TopicOf(heading);
  if (HasWord(kOtherTimes, heading)) return dates || topic == Topic::kTime ? kUnlikely : kRuledOut;
  if (IsListed(" time timestamp datetime ts eventtime when t adoptedat adoptiontime ", own))
    return kNamed;
  if (topic == Topic::kTime) return dates || cells.holds_clock_counts() ? kPlausible : kFaint;
  if (dates || (cells.holds_clock_counts() && topic == Topic::kUnknown && !IsKeyHeading(heading)))
    return kFaint;
  return cells.holds_numbers() && topic == Topic::kUnknown ? kPossible : kRuledOut;
}

Standing AsCost(const std::string& heading, const std::string& own, const ColumnProfile& cells) {
  if (IsListed(" micros costmicros pricemicros ", own)) return kNamed;
  if (cells.holds_dates() || TopicOf(heading) == Topic::kTime) return kRuledOut;
  const bool money = AreMostly(cells, ShowsCurrency);
  if (cells.filled > 0 && !money && cells.integers + cells.fractions == 0 &&
      !IsListed(kPrices, own))
    return kRuledOut;
  if (HasWord(" total sum revenue spend balance ", heading)) return kUnlikely;
  if (HasWord(" cost price fee ", heading)) return kPlausible;
  const bool priced = money || HasWord(kPrices, heading) || own == "rate" || NamesUnit(heading);
  return priced ? kFaint : kPossible;
}

}  // namespace

bool IsKeyHeading(const std::string& heading) {
  const std::vector<std::string> words = Words(heading);
  return !words.empty() && IsListed(kKeyWords, words.back());
}

std::string_view HolderOf(std::string_view heading) {
  size_t dot = heading.rfind('.');
  if (dot != std::string_view::npos && dot > 0 && SubjectOf(heading.substr(dot + 1)).empty())
    dot = heading.rfind('.', dot - 1);
  return dot == std::string_view::npos ? "" : heading.substr(0, dot);
}

Standing StandingOf(const Column& column, const std::string& heading, const ColumnProfile& cells) {
  const std::string own = Normalized(heading.substr(HolderOf(heading).size()));
  switch (column.role) {
    case Role::kNode:
    case Role::kAdopter:
      return AsUser(column.role == Role::kAdopter, heading, own, cells);
    case Role::kCampaign:
      return AsCampaign(heading, own, cells);
    case Role::kTime:
      return AsTime(heading, own, cells);
    case Role::kCost:
      return AsCost(heading, own, cells);
    default:
      if (SubjectOf(own) == column.noun || SubjectOf(heading) == column.noun ||
          own == std::string(column.noun) + 's')
        return kNamed;
      return std::ranges::count(column.names, own) > 0 ? kPlausible : kPossible;
  }
}

}  // namespace trueseed
