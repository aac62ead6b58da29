#include "client/readers/graphs/json_records.h"

#include <absl/container/flat_hash_map.h>
#include <absl/strings/str_join.h>
#include <absl/strings/str_replace.h>

#include <deque>

#include "server/tables/id_cell.h"

namespace trueseed {
namespace {

namespace dom = simdjson::dom;

constexpr size_t kSampleRecords = 1000;
constexpr size_t kRecordSampleBytes = 4 << 20;
constexpr size_t kMostColumns = 1000;
constexpr const char* kNull = "\\N";

using Record = std::vector<std::pair<std::string, std::string>>;  // keys and cells

std::string CellOf(dom::element value) {
  if (value.is_null()) return kNull;
  if (value.is_array() || value.is_object()) return "[...]";
  if (value.is_number()) return TextOf(value);
  return '"' + absl::StrReplaceAll(TextOf(value), {{"\"", "\"\""}}) + '"';
}

void Flatten(dom::element value, const std::string& path, Record& record) {
  dom::object object;
  if (value.get(object) != simdjson::SUCCESS) {
    record.emplace_back(path, CellOf(value));
    return;
  }
  for (const auto [key, inner] : object)
    Flatten(inner, fmt::format("{}{}{}", path, path.empty() ? "" : ".", key), record);
}

class RecordSource final : public ByteSource {
 public:
  explicit RecordSource(NextRecord next) : next_(std::move(next)) {}

  // Returns the keys; none if the records are arrays.
  absl::StatusOr<std::vector<std::string>> Sample() {
    std::vector<std::string> keys;
    for (size_t bytes = 0; held_.size() < kSampleRecords && bytes < kRecordSampleBytes;) {
      ASSIGN_OR_RETURN(const bool more, Fetch());
      if (!more) break;
      for (const auto& [key, cell] : held_.back()) {
        bytes += key.size() + cell.size();
        if (objects_ == true && keys.size() < kMostColumns &&
            places_.emplace(key, keys.size()).second)
          keys.push_back(key);
      }
    }
    return keys;
  }

  absl::StatusOr<size_t> Read(std::span<char> buffer) override {
    while (text_.size() < buffer.size()) {
      ASSIGN_OR_RETURN(const bool more, held_.empty() ? Fetch() : true);
      if (!more) break;
      Write(held_.front());
      held_.pop_front();
    }
    const size_t count = text_.copy(buffer.data(), buffer.size());
    text_.erase(0, count);
    return count;
  }

 private:
  absl::StatusOr<bool> Fetch() {
    ASSIGN_OR_RETURN(const std::optional<dom::element> value, next_());
    if (!value) return false;
    ++count_;
    Record& record = held_.emplace_back();
    if (value->is_null()) return true;
    if (!objects_) objects_ = value->is_object();
    if (dom::array cells; objects_ == false && value->get(cells) == simdjson::SUCCESS) {
      for (const dom::element cell : cells) record.emplace_back("", CellOf(cell));
    } else if (objects_ == true && value->is_object()) {
      Flatten(*value, "", record);
    } else {
      return InvalidArgument("record {}: the records must all be objects, or all arrays", count_);
    }
    return true;
  }

  void Write(const Record& record) {
    std::vector<absl::string_view> cells(record.empty() ? 0 : places_.size(), kNull);
    for (const auto& [key, cell] : record) {
      if (objects_ == false) cells.emplace_back(cell);
      if (const auto place = places_.find(key); place != places_.end()) cells[place->second] = cell;
    }
    text_ += absl::StrJoin(cells, ",");
    text_ += '\n';
  }

  const NextRecord next_;
  std::optional<bool> objects_;
  absl::flat_hash_map<std::string, size_t> places_;
  std::deque<Record> held_;
  std::string text_;
  uint64_t count_ = 0;
};

}  // namespace

std::string TextOf(dom::element value) {
  if (std::string_view text; value.get(text) == simdjson::SUCCESS) return std::string(text);
  if (value.type() != dom::element_type::DOUBLE) return simdjson::minify(value);
  const std::string text = fmt::format("{}", value.get_double().value_unsafe());
  return IsInteger(text) ? text + ".0" : text;
}

absl::StatusOr<JsonTable> TableOfRecords(NextRecord next, std::vector<std::string> header,
                                         const FileOptions& options) {
  auto source = std::make_unique<RecordSource>(std::move(next));
  ASSIGN_OR_RETURN(std::vector<std::string> keys, source->Sample());
  if (!keys.empty()) header = std::move(keys);
  JsonTable table = {std::make_unique<Input>(std::move(source)), {}, options};
  table.options.delimiter = ',';
  table.options.decimal = '.';
  table.options.header = !header.empty();
  table.options.counts_line = false;
  table.options.made_from_json = true;
  ASSIGN_OR_RETURN(table.dialect, GuessDialect(*table.text, table.options, /*one_column=*/false));
  if (!header.empty())
    table.dialect.rows.insert(table.dialect.rows.begin(), {0, absl::StrJoin(header, ","), header});
  return table;
}

}  // namespace trueseed
