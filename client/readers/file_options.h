// What a user can say about a file, and what the readers tell the user about it. Each option
// overrides a guess, and is named as its flag is.
#pragma once

#include <algorithm>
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
  bool ids_as_text = false;
  bool drop_incomplete = false;
  bool made_from_json = false;  // no flag: the text is not the user's own

  // Columns, by header or by number from 1.
  std::string source_column;
  std::string target_column;
  std::string value_column;
  std::string node_column;
  std::string weight_column;
  std::string advertiser_column;
  std::string campaign_column;
  std::string time_column;

  // Logs.
  std::optional<bool> day_first;
  std::optional<int64_t> nanos_per_unit;  // of times that are plain numbers
  bool lengths_of_time_matter = false;    // no flag: more than the times' order is used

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

class FileReport {
 public:
  // Notes something about the file at `place`, once, however often and wherever it is seen.
  void Notice(const std::string& text) {
    constexpr size_t kMost = 20;
    if (notices.size() == kMost || std::ranges::count(said_, text) > 0) return;
    said_.push_back(text);
    notices.push_back(place.empty() ? text : place + ": " + text);
  }

  void Detect(std::string_view what) {
    if (std::ranges::count(detected, what) == 0) detected.emplace_back(what);
  }

  std::string place;                  // the file being read
  std::vector<std::string> detected;  // "gzip", "UTF-16LE", "comma-separated", ...
  std::vector<std::string> notices;   // guesses that the user should know of
  std::vector<std::string> examples;  // the first edges, in words

 private:
  std::vector<std::string> said_;
};

}  // namespace trueseed
