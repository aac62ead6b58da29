// What a round promises before any report. docs/commitments.md specifies every byte.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "trueseed/v1/round.pb.h"

namespace trueseed {

// In hexadecimal, under the round's draw algorithm. `secret` must have kSecretBytes, which keeps a
// commitment to terms from passing as one to a secret alone.
std::string CommitmentOf(const v1::Round& round, std::string_view secret);

// The fields of Round that are terms, but that the commitment of its algorithm leaves out.
std::vector<std::string> UncommittedTerms(const v1::Round& round);

}  // namespace trueseed
