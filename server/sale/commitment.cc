#include "server/sale/commitment.h"

#include <fmt/core.h>

#include <bit>
#include <cstdint>
#include <map>

#include "server/base/crypto.h"
#include "server/mechanism/registry.h"

namespace trueseed {
namespace {

// Terms as text, in order of key. A term at its default has no entry, so adding a kind of term
// changes no commitment of a round that does not use it.
class TermEntries {
 public:
  void Text(const std::string& key, const std::string& text) {
    if (!text.empty()) entries_[key] = text;
  }
  void Integer(const std::string& key, int64_t number) {
    if (number != 0) entries_[key] = std::to_string(number);
  }
  void Flag(const std::string& key, bool flag) {
    if (flag) entries_[key] = "true";
  }

  void List(const std::string& key, const std::vector<std::string>& texts) {
    for (size_t i = 0; i < texts.size(); ++i) entries_[fmt::format("{}.{}", key, i)] = texts[i];
  }

  // These two are for values whose presence counts, and always make an entry.
  void Real(const std::string& key, double number) {
    entries_[key] = fmt::format("{:016x}", std::bit_cast<uint64_t>(number));
  }
  void Time(const std::string& key, Instant time) {
    entries_[key] = fmt::format("{}.{:09}", time.seconds, time.nanos);
  }

  void AddTo(Sha256& hash) const {
    for (const auto& [key, value] : entries_) hash.Field(key).Field(value);
  }

 private:
  std::map<std::string, std::string> entries_;
};

TermEntries EntriesOf(const RoundTerms& round) {
  TermEntries terms;
  terms.Text("name", round.name);
  terms.Text("mechanism", round.mechanism);
  terms.Integer("draw_algorithm", round.draw_algorithm);
  terms.Text("plan", round.plan);
  terms.Text("plan_digest", round.plan_digest);
  terms.Integer("price_micros", round.money.price.value());
  terms.Flag("costs", round.money.costs);
  terms.Integer("least_micros", round.money.least.value());
  terms.Text("currency", round.money.currency);
  terms.Integer("commission_ppm", round.money.commission_ppm);
  terms.Integer("stagger_seconds", round.stagger_seconds);
  terms.Flag("quotes", round.quotes);
  if (round.create_time) terms.Time("create_time", *round.create_time);
  if (round.close_time) terms.Time("close_time", *round.close_time);
  terms.List("retired_commitments", round.retired_commitments);
  terms.Integer("slots", round.sharing.slots);
  terms.List("excluded_audiences", round.sharing.excluded_audiences);
  terms.List("excluded_rounds", round.sharing.excluded_rounds);
  for (size_t i = 0; const BarredUsers& barred : round.sharing.barred) {
    const std::string prefix = fmt::format("barred_users.{}.", i++);
    terms.Text(prefix + "audience", barred.audience);
    terms.Text(prefix + "round", barred.round);
    terms.List(prefix + "nodes", barred.users);
  }
  for (size_t i = 0; i < round.invitations.size(); ++i) {
    const Participant& invited = round.invitations[AdvertiserIndex{i}];
    const std::string prefix = fmt::format("invitations.{}.", i);
    terms.Text(prefix + "advertiser", invited.name);
    terms.Integer(prefix + "cap", invited.limit.seeds.value());
    terms.Integer(prefix + "cap_micros", invited.limit.micros.value());
    if (invited.appeal) terms.Real(prefix + "appeal", *invited.appeal);
    terms.Text(prefix + "plan", invited.plan);
    terms.Text(prefix + "plan_digest", invited.plan_digest);
    terms.Text(prefix + "category", invited.category);
    terms.Integer(prefix + "turns", invited.turns);
    terms.List(prefix + "bans", invited.bans);
  }
  return terms;
}

bool CommitsToTerms(const RoundTerms& round) {
  const DrawAlgorithm* algorithm = FindDrawAlgorithm(round.draw_algorithm);
  return algorithm == nullptr || algorithm->commits_to_terms;
}

}  // namespace

std::string CommitmentOf(const RoundTerms& round, std::string_view secret) {
  if (!CommitsToTerms(round)) return Hex(Sha256::Of(secret));
  Sha256 hash;
  hash.Field("trueseed commitment").Field(secret);
  EntriesOf(round).AddTo(hash);
  return Hex(hash.Finish());
}

std::vector<std::string> UncommittedTerms(const RoundTerms& round) {
  if (CommitsToTerms(round)) return {};
  return {"name",        "mechanism",    "draw_algorithm", "plan",
          "plan_digest", "price_micros", "costs",          "least_micros",
          "quotes",      "create_time",  "close_time",     "retired_commitments",
          "invitations"};
}

}  // namespace trueseed
