// Pajek's .net: *Vertices, and then *Arcs (directed), *Edges (undirected), their list forms or
// *Matrix.

#include <absl/strings/ascii.h>

#include "client/readers/graphs/formats.h"
#include "client/readers/graphs/node_names.h"
#include "client/readers/tables/row_reader.h"
#include "server/base/text.h"
#include "server/tables/number.h"

namespace trueseed {
namespace {

class PajekReader {
 public:
  PajekReader(Input& text, EdgeStream& edges)
      : rows_(text, kBlanks), edges_(edges), names_(edges, true) {}

  absl::Status Run() {
    while (true) {
      ASSIGN_OR_RETURN(const bool more, rows_.Next());
      if (!more) break;
      if (rows_.text().starts_with('%') || rows_.text().starts_with('#')) continue;
      RETURN_IF_ERROR(rows_.Blame(rows_.text().starts_with('*') ? StartSection() : ReadRow()));
    }
    RETURN_IF_ERROR(EndSection());
    RETURN_IF_ERROR(edges_.CheckDeclaredNodes(size_));
    for (uint64_t node = 1; node <= size_ && !names_.uses_labels(); ++node) {
      RETURN_IF_ERROR(edges_.writer().AddNode(std::to_string(node)));
    }
    return absl::OkStatus();
  }

 private:
  absl::Status EndSection() {
    if (section_ == "*matrix" && cells_ != size_ * size_)
      return InvalidArgument("the matrix has only {} cells", cells_);
    cells_ = 0;
    return section_ == "*vertices" ? names_.Settle(size_) : absl::OkStatus();
  }

  absl::Status StartSection() {
    RETURN_IF_ERROR(EndSection());
    const auto& fields = rows_.fields();
    const std::string name = absl::AsciiStrToLower(std::string(fields[0]));
    if (name == "*partition" || name == "*vector" || name == "*permutation" || name == "*cluster") {
      edges_.report().Notice("partitions and vectors are left unused");
      section_ = "attributes";
    } else if (name == "*vertices" && size_ == 0) {
      size_ = fields.size() < 2 ? 0 : WholeNumber(fields[1]).value_or(0);
      if (size_ == 0 || size_ > UINT32_MAX)
        return InvalidArgument("*Vertices needs their number, from 1 to {}", UINT32_MAX);
      section_ = name;
    } else if (name == "*arcs" || name == "*edges" || name == "*arcslist" || name == "*edgeslist" ||
               name == "*matrix") {
      section_ = name;
    } else if (name == "*vertices" ? section_ != "attributes" : name != "*network" || size_ != 0) {
      return InvalidArgument(
          "this section is unknown, or starts a second network; keep one network in a file");
    }
    return absl::OkStatus();
  }

  absl::StatusOr<std::string> Key(std::string_view field) const {
    const uint64_t number = WholeNumber(field).value_or(0);
    if (number >= 1 && number <= size_) return std::to_string(number);
    return InvalidArgument("{} is not a vertex number from 1 to {}", Quoted(field), size_);
  }

  absl::Status AddEdge(std::string_view from, std::string_view to, std::string_view value) {
    ASSIGN_OR_RETURN(const std::string source_key, Key(from));
    ASSIGN_OR_RETURN(const std::string target_key, Key(to));
    ASSIGN_OR_RETURN(const std::string_view source, names_.IdOf(source_key));
    ASSIGN_OR_RETURN(const std::string_view target, names_.IdOf(target_key));
    return edges_.AddWritten(source, target, value, section_.starts_with("*edges"));
  }

  absl::Status ReadRow() {
    const auto& fields = rows_.fields();
    if (section_ == "attributes") return absl::OkStatus();
    if (size_ == 0) return InvalidArgument("*Vertices must come first");
    if (section_ == "*vertices") {
      ASSIGN_OR_RETURN(const std::string key, Key(fields[0]));
      return names_.Declare(key, std::string(fields.size() > 1 ? fields[1] : ""));
    }
    if (section_ == "*matrix") {
      for (const std::string_view cell : fields) RETURN_IF_ERROR(ReadCell(cell));
    } else if (section_.ends_with("list")) {
      for (size_t i = 1; i < fields.size(); ++i) RETURN_IF_ERROR(AddEdge(fields[0], fields[i], ""));
    } else {
      if (fields.size() < 2) return InvalidArgument("an edge needs two vertex numbers");
      return AddEdge(fields[0], fields[1],
                     fields.size() > 2 && IsNumber(fields[2]) ? fields[2] : "");
    }
    return absl::OkStatus();
  }

  absl::Status ReadCell(std::string_view cell) {
    const uint64_t index = cells_++;
    ASSIGN_OR_RETURN(const double value, ReadNumber(cell, edges_.options().decimal));
    if (value == 0) return absl::OkStatus();
    return AddEdge(std::to_string(index / size_ + 1), std::to_string(index % size_ + 1), cell);
  }

  RowReader rows_;
  EdgeStream& edges_;
  NodeNames names_;
  std::string section_;
  uint64_t size_ = 0;
  uint64_t cells_ = 0;
};

}  // namespace

absl::Status ReadPajek(Input& text, EdgeStream& edges) { return PajekReader(text, edges).Run(); }

}  // namespace trueseed
