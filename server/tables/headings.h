// What the words of a header say. They are hints, which the cells below can overrule.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace trueseed {

// In lower case, with letters and digits only: "From Node-ID" is "fromnodeid". Neo4j's types are
// left out, so "weight:double" is "weight" and ":START_ID(User)" is "startid".
std::string Normalized(std::string_view heading);

// The same, split at marks, capitals and digits: "fromUserID2" is from, user, id and 2.
std::vector<std::string> Words(std::string_view heading);

// Whether `list`, which has a space on both sides of each word, has `word` or its singular.
bool IsListed(std::string_view list, const std::string& word);

// Whether it has any word of the heading.
bool HasWord(std::string_view list, std::string_view heading);

enum class Topic : uint8_t {
  kUnknown,
  kUser,    // follower_id, screen_name, from
  kRowKey,  // id, index, Unnamed: 0
  kTime,    // created_at
  kOther,   // weight, type, tweet_id
};

Topic TopicOf(std::string_view heading);

// Whether it has a word that heads columns, and one that does not. Numbers and single letters
// count for neither.
bool HasHeadingWord(std::string_view heading);
bool HasOtherWord(std::string_view heading);

// Whether the two differ only as from_user and to_user do.
bool AreFromAndTo(std::string_view from, std::string_view to);

// Whether the headings say that the first column's user influences the second's.
bool SaysInfluences(std::string_view first, std::string_view second);

}  // namespace trueseed
