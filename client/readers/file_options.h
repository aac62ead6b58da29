// What a user can say about a file, beyond what applies to any table.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "client/readers/bytes/byte_source.h"
#include "server/tables/table_options.h"

namespace trueseed {

inline constexpr size_t kMaxLineBytes = 1 << 20;
inline constexpr int kMaxNesting = 64;

struct FileOptions : TableOptions {
  // Opening.
  std::string member;
  uint64_t max_expansion = 250;
  std::string encoding;
  Input::Watcher watcher;

  // Tables.
  std::optional<char> delimiter;  // ' ' stands for any run of blanks
  std::optional<bool> header;
  std::optional<std::string> comments;  // the characters that start a comment line

  // Columns, by header or by number from 1.
  std::string source_column;
  std::string target_column;
  std::string value_column;
  std::string node_column;
  std::string weight_column;
  std::string advertiser_column;
  std::string campaign_column;
  std::string time_column;

  // Graphs.
  enum class Values : uint8_t { kUnused, kProbabilities, kStrengths };
  Values values = Values::kUnused;
  std::string format;
  bool undirected_unless_stated = false;
  std::optional<bool> stated_undirected;  // no flag: by the JSON around a table
  std::optional<bool> counts_line;
  std::optional<bool> labels_as_ids;
};

}  // namespace trueseed
