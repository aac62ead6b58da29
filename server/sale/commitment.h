// What a round promises before any report. docs/commitments.md specifies every byte.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "server/sale/terms.h"

namespace trueseed {

// In hexadecimal, under the round's draw algorithm. `secret` must have kSecretBytes, which keeps a
// commitment to terms from passing as one to a secret alone.
std::string CommitmentOf(const RoundTerms& round, std::string_view secret);

// The terms that the commitment of its algorithm leaves out, by their names in the API.
std::vector<std::string> UncommittedTerms(const RoundTerms& round);

}  // namespace trueseed
