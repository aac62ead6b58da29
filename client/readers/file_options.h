// What a user can say about a file, and what the readers tell the user about it. Each option
// overrides a guess, and is named as its flag is.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/readers/bytes/byte_source.h"

namespace trueseed {

inline constexpr size_t kMaxLineBytes = 1 << 20;
inline constexpr int kMaxNesting = 64;

struct FileOptions {
  // Opening.
  std::string member;
  uint64_t max_expansion = 250;
  std::string encoding;
  Input::Watcher watcher;

  // Tables.
  std::optional<char> delimiter;  // ' ' stands for any run of blanks
  std::optional<bool> header;
  std::optional<std::string> comments;  // the characters that start a comment line
  std::optional<char> decimal;

  // Columns, by header or by number from 1.
  std::string source_column;
  std::string target_column;
  std::string value_column;
  std::string node_column;
  std::string weight_column;
  std::string advertiser_column;

  // Graphs.
  enum class Values : uint8_t { kUnused, kProbabilities, kStrengths };
  Values values = Values::kUnused;
  std::string format;
  std::optional<bool> undirected;
  bool undirected_unless_stated = false;
  bool reverse = false;
  std::optional<bool> counts_line;
  std::optional<bool> labels_as_ids;
};

struct FileReport {
  // Notes something once, however often it is seen.
  void Notice(std::string text) {
    constexpr size_t kMost = 20;
    for (const std::string& notice : notices) {
      if (notice == text) return;
    }
    if (notices.size() < kMost) notices.push_back(std::move(text));
  }

  std::vector<std::string> detected;  // "gzip", "UTF-16LE", "comma-separated", ...
  std::vector<std::string> notices;   // guesses that the user should know of
};

}  // namespace trueseed
