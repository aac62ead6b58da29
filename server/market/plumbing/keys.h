// The store's keys. Names cannot hold "/" or " ", so no key is the start of another's.
#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>
#include <string_view>

namespace trueseed::keys {

inline constexpr const char* kAdjustments = "adjustment/";
inline constexpr const char* kAdvertisers = "advertiser/";
inline constexpr const char* kAudiences = "audience/";
inline constexpr const char* kBookEntries = "book-entry/";
inline constexpr const char* kBooks = "books/";
inline constexpr const char* kDeadlines = "deadline/";
inline constexpr const char* kEventFloor = "event-floor";
inline constexpr const char* kEvents = "event/";
inline constexpr const char* kEventsPruned = "events-pruned/";
inline constexpr const char* kGraphs = "graph/";
inline constexpr const char* kLeftOutAdvertisers = "left-out-advertiser/";
inline constexpr const char* kOpenRounds = "open-round/";
inline constexpr const char* kOperators = "operator/";
inline constexpr const char* kOperatorTokens = "operator-token/";
inline constexpr const char* kPayouts = "payout/";
inline constexpr const char* kPendingFigures = "pending-figures/";
inline constexpr const char* kPlanContents = "plan-content/";
inline constexpr const char* kPlanExclusions = "plan-excluded/";
inline constexpr const char* kPlans = "plan/";
inline constexpr const char* kReceipts = "receipt/";
inline constexpr const char* kRounds = "round/";
inline constexpr const char* kStatements = "statement/";
inline constexpr const char* kStatementsWhole = "statements-whole";

// A space sorts before every character of a name, which keeps lists in the order of names.
inline std::string GraphVersions(std::string_view name) {
  return fmt::format("{}{} ", kGraphs, name);
}
inline std::string Graph(std::string_view name, uint32_t version) {
  return fmt::format("{}{:010}", GraphVersions(name), version);
}
inline std::string LastGraphVersion(std::string_view name) {
  return fmt::format("graph-last/{}", name);
}

inline std::string Plan(std::string_view name) { return fmt::format("{}{}", kPlans, name); }
inline std::string PlanContent(std::string_view name) {
  return fmt::format("{}{}", kPlanContents, name);
}
inline std::string PlanExclusions(std::string_view name) {
  return fmt::format("{}{}", kPlanExclusions, name);
}

inline std::string Audience(std::string_view name) { return fmt::format("{}{}", kAudiences, name); }

// Followed by the name of each plan on that graph version or audience, and of each round on that
// plan.
inline std::string GraphUsers(std::string_view name, uint32_t version) {
  return fmt::format("graph-user/{}/{}/", name, version);
}
inline std::string AudienceUsers(std::string_view name) {
  return fmt::format("audience-user/{}/", name);
}
inline std::string PlanUsers(std::string_view name) { return fmt::format("plan-user/{}/", name); }

inline std::string Advertiser(std::string_view name) {
  return fmt::format("{}{}", kAdvertisers, name);
}
inline std::string Token(std::string_view hash) { return fmt::format("token/{}", hash); }

inline std::string Round(std::string_view name) { return fmt::format("{}{}", kRounds, name); }
inline std::string Deadline(int64_t seconds, std::string_view round) {
  return fmt::format("{}{:012}/{}", kDeadlines, seconds, round);
}

// Followed by an advertiser's name, and by a round's.
inline std::string Reports(std::string_view round) { return fmt::format("report/{}/", round); }
inline std::string Invitations(std::string_view advertiser) {
  return fmt::format("invitation/{}/", advertiser);
}

// Followed by the time of the close, and the round's name.
inline std::string Statement(std::string_view advertiser) {
  return fmt::format("{}{} ", kStatements, advertiser);
}
// The same, with the time of the entry.
inline std::string Adjustments(std::string_view advertiser) {
  return fmt::format("{}{} ", kAdjustments, advertiser);
}

// Followed by an advertiser's name.
inline std::string Lifts(std::string_view round) { return fmt::format("lift/{}/", round); }

// Followed by an event's id, in 20 digits.
inline std::string Events(std::string_view feed) { return fmt::format("{}{} ", kEvents, feed); }

// Followed by an entry's number.
inline std::string BookEntries(std::string_view round) {
  return fmt::format("{}{}/", kBookEntries, round);
}

}  // namespace trueseed::keys
