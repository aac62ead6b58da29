// The tables of mechanisms and draw algorithms, and the choice that `auto` makes.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "server/base/status.h"
#include "server/mechanism/mechanism.h"

namespace trueseed {

// What a draw algorithm settles for all its mechanisms.
struct DrawAlgorithm {
  int number;
  bool commits_to_terms;    // and not to the secret alone
  bool separates_streams;   // the draw reads StreamKey(secret, "draw"), and not the secret
  bool dates_before_close;  // otherwise a report was dated a moment after it was accepted
  bool explains_seeds;      // a result has each seed's reach and price
};

// Null if this release does not have it.
const DrawAlgorithm* FindDrawAlgorithm(int number);

struct MechanismEntry {
  std::string_view name;
  int since_algorithm;  // it serves later ones too, until another entry of its name takes over
  const MechanismKind* kind;
  bool suggested = true;  // in help and errors
};

// Settles "auto", for which the empty name stands too. Refuses what does not apply or, for a draw,
// has no guarantee.
absl::StatusOr<MechanismEntry> ChooseMechanism(std::string_view name, int draw_algorithm,
                                               const Situation& situation);

// The defaults if there is no such mechanism.
MechanismTraits TraitsOf(std::string_view name, int draw_algorithm);

// Whether this name leaves the choice to `auto`.
bool IsAuto(std::string_view name);

// The names of all that a new draw can use.
std::vector<std::string_view> DrawableMechanisms();

// The names to suggest for a draw, or those that only an audit takes, as "a, b or c".
std::string SuggestedMechanisms(Use use);

// Adds a mechanism that lives outside this folder. No other thread may be using the table.
void RegisterMechanism(const MechanismEntry& entry);

}  // namespace trueseed
