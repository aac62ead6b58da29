#include "server/tables/headings.h"

#include <absl/strings/ascii.h>
#include <re2/re2.h>

#include <algorithm>
#include <utility>

#include "server/tables/id_cell.h"

namespace trueseed {
namespace {

// Each list has a space on both sides of each word.
constexpr std::string_view kFrom =
    " from source src start origin out von quelle origen origem fuente de ";
constexpr std::string_view kTo =
    " to target tgt dst dest destination end in sink nach ziel destino cible para ";
constexpr std::string_view kLeads =
    " followee followed leader idol influencer retweeted reposted subscribed watched inviter "
    "referrer sponsor mentor cited trustee trusted ";
constexpr std::string_view kMayLead = " following follows subscribes trusts cites ";
constexpr std::string_view kFollows =
    " follower fan subscriber retweeter reposter resharer liker watcher influenced invitee invited "
    "referee referred mentee citing truster trustor ";
constexpr std::string_view kUsers =
    " user username uid userid account acct actor author character child parent contact friend "
    "member neighbor neighbour node vertex vertice person people profile customer client buyer "
    "seller sender receiver recipient caller callee owner creator poster sharer reader viewer "
    "commenter replier mention mentioned mentioner rater ratee voter voted employee manager player "
    "ego alter peer partner handle login email screen screenname nickname by head tail subject "
    "object requester addressee nutzer benutzer usuario utilisateur ";
constexpr std::string_view kRowKeys = " id index idx row rowid rownum pk key uuid suid unnamed ";
constexpr std::string_view kTimes =
    " time timestamp ts date datetime day year month epoch at on since created updated creation "
    "createdat unixtime ";
constexpr std::string_view kOthers =
    " weight value prob probability strength count num score rating sign cost amount duration type "
    "kind label relation relationship interaction predicate text color gewicht ";
constexpr std::string_view kThings =
    " edge link tweet retweet status post message comment event order transaction friendship "
    "follow campaign ";
constexpr std::string_view kFillers =
    " name no nr number col column var field attr of the original first second left right other "
    "reply level screen display ";

bool IsNumbering(const std::string& word) { return word.size() == 1 || IsDigits(word); }

Topic TopicOfWord(const std::string& word) {
  for (const std::string_view list : {kFrom, kTo, kLeads, kMayLead, kFollows, kUsers}) {
    if (IsListed(list, word)) return Topic::kUser;
  }
  if (IsListed(kRowKeys, word)) return Topic::kRowKey;
  if (IsListed(kTimes, word)) return Topic::kTime;
  return IsListed(kOthers, word) ? Topic::kOther : Topic::kUnknown;
}

bool IsKnown(const std::string& word) {
  return TopicOfWord(word) != Topic::kUnknown || IsListed(kFillers, word) ||
         IsListed(kThings, word);
}

std::string Untyped(std::string_view heading) {
  static const RE2 role(R"((?i).*:((?:START|END)_ID)(?:\(.*\))?)");
  static const RE2 type(
      R"((?i)(.+):(?:int|long|float|double|boolean|byte|short|string|date|datetime|id)(?:\W.*)?)");
  std::string whole(heading);
  std::string part;
  const bool typed = heading.find(':') != std::string_view::npos &&
                     (RE2::FullMatch(whole, role, &part) || RE2::FullMatch(whole, type, &part));
  return typed ? part : whole;
}

// Lower-case headers run words together, as in fromuserid.
void AddSplit(std::string word, std::vector<std::string>& words) {
  std::string last;
  for (const std::string_view end : {"id", "name"}) {
    if (IsKnown(word) || !last.empty() || !word.ends_with(end)) continue;
    last = end;
    word.resize(word.size() - end.size());
  }
  for (const std::string_view start : {"from", "to", "source", "target", "src", "dst"}) {
    if (!word.starts_with(start) || word.size() < start.size() + 4 || IsKnown(word) ||
        !IsListed(kUsers, word.substr(start.size())))
      continue;
    words.emplace_back(start);
    word.erase(0, start.size());
  }
  const bool split = !last.empty() && word.size() > 2 && IsKnown(word);
  words.push_back(split ? word : word + last);
  if (split) words.push_back(last);
}

// Above 0 for the one who influences, and below for the one influenced.
int Lean(std::string_view heading) {
  if (TopicOf(heading) != Topic::kUser) return 0;
  const std::vector<std::string> words = Words(heading);
  int lean = 0;
  for (const std::string& word : words) {
    if (IsListed(kLeads, word)) lean = 2;
    if (IsListed(kMayLead, word)) lean = 1;
    if (IsListed(kFollows, word)) lean = -2;
  }
  return std::ranges::count(words, "by") > 0 ? -lean : lean;
}

}  // namespace

bool IsListed(std::string_view list, const std::string& word) {
  const auto has = [&](const std::string& form) {
    return list.find(' ' + form + ' ') != std::string_view::npos;
  };
  return has(word) ||
         (word.size() > 3 && word.ends_with('s') && has(word.substr(0, word.size() - 1)));
}

bool HasWord(std::string_view list, std::string_view heading) {
  return std::ranges::any_of(Words(heading), [&](auto& word) { return IsListed(list, word); });
}

std::string Normalized(std::string_view heading) {
  std::string word;
  for (const char c : Untyped(heading)) {
    if (absl::ascii_isalnum(c) || (c & 0x80) != 0) word += absl::ascii_tolower(c);
  }
  return word;
}

std::vector<std::string> Words(std::string_view heading) {
  constexpr size_t kLongest = 80;
  std::vector<std::string> words;
  std::string word;
  char earlier = ' ';
  for (const char c : Untyped(heading.substr(0, kLongest)) + ' ') {
    const bool inside = absl::ascii_isalnum(c) || (c & 0x80) != 0;
    const bool breaks = !inside || absl::ascii_isdigit(c) != absl::ascii_isdigit(earlier) ||
                        (absl::ascii_isupper(c) && absl::ascii_islower(earlier));
    if (breaks && !word.empty()) AddSplit(std::exchange(word, ""), words);
    if (inside) word += absl::ascii_tolower(c);
    earlier = c;
  }
  return words;
}

// The last noun decides: tweet_author is a user, and follower_count is not.
Topic TopicOf(std::string_view heading) {
  std::vector<std::string> words = Words(heading);
  if (words.size() > 1 && words[0] == "num") return Topic::kOther;
  bool key = false;
  for (; !words.empty(); words.pop_back()) {
    if (IsNumbering(words.back())) continue;
    const Topic topic = TopicOfWord(words.back());
    if (topic != Topic::kUser && IsListed(kThings, words.back()))
      return key ? Topic::kOther : Topic::kUnknown;
    key = key || topic == Topic::kRowKey;
    if (topic == Topic::kRowKey || (topic == Topic::kUnknown && IsKnown(words.back()))) continue;
    return topic;
  }
  return key ? Topic::kRowKey : Topic::kUnknown;
}

bool HasHeadingWord(std::string_view heading) {
  return std::ranges::any_of(Words(heading), IsKnown);
}

bool HasOtherWord(std::string_view heading) {
  return std::ranges::any_of(Words(heading),
                             [](auto& word) { return !IsNumbering(word) && !IsKnown(word); });
}

bool AreFromAndTo(std::string_view from, std::string_view to) {
  const std::vector<std::string> first = Words(from);
  const std::vector<std::string> second = Words(to);
  const auto [one, other] = std::ranges::mismatch(first, second);
  return one != first.end() && other != second.end() && IsListed(kFrom, *one) &&
         IsListed(kTo, *other) && std::equal(one + 1, first.end(), other + 1, second.end()) &&
         TopicOf(from) != Topic::kTime;
}

bool SaysInfluences(std::string_view first, std::string_view second) {
  return Lean(first) != Lean(second) ? Lean(first) > Lean(second) : AreFromAndTo(first, second);
}

}  // namespace trueseed
