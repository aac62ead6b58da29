// Each option of a plan, described once. Its flag and help, its parsing, its conversion to and from
// the engine's PlanSpec, and the comparison of two specs all follow from this table.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <variant>

#include "server/graph/narrowing.h"
#include "server/planning/plan_spec.h"
#include "trueseed/v1/plan.pb.h"

namespace trueseed {

struct PlanOption {
  // How the flag's value is written.
  enum class Syntax : uint8_t {
    kPlain,     // as the field's type suggests: a name, a number, or a word of its enum
    kVersion,   // a graph's version, from 1
    kDuration,  // such as 2s, for a field in seconds
    kCutoff,    // VERDICTS:WALKS
    kMicros,    // money, which `units_flag` may give instead
    kCostFile,  // a file to upload, for a field that names the upload
  };

  // The plans whose stored spec states the option.
  enum class Scope : uint8_t { kAll, kWithCosts, kWithoutCosts };

  using Member = std::variant<int*, int64_t*, uint64_t*, double*, std::optional<int>*,
                              std::optional<double>*, Spread*, Adoption*, Cutoff*>;

  const google::protobuf::FieldDescriptor& descriptor() const;

  // The message that has the field: `spec` itself, or its model.
  const google::protobuf::Message& HolderIn(const v1::PlanSpec& spec) const;
  google::protobuf::Message& HolderIn(v1::PlanSpec& spec) const;

  // `help`, with the engine's default, or an enum's choices, in place of "{}".
  std::string Help() const;

  // The flag without its dashes, as Restrictions.Entry.role has it.
  const char* role() const { return flag + 2; }

  const char* field;  // of v1::PlanSpec or v1::Model
  const char* flag;
  const char* help;

  // The engine's copy, whose initializer is the default. Null if the engine never sees the option.
  Member (*member)(PlanSpec&) = nullptr;

  Syntax syntax = Syntax::kPlain;
  Scope scope = Scope::kAll;
  bool required = false;
  bool takes_repeats = false;  // of the flag of the row before, whose field holds only the first

  const char* units_flag = nullptr;
  const char* units_help = nullptr;

  // For an option that names lists of users: what they do to the graph, whether they are rounds
  // and not audiences, and how a plan's summary introduces them.
  std::optional<Narrowing::Role> narrowing;
  bool names_rounds = false;
  const char* label = nullptr;
};

// In the order of --help, which is also the order in which lists narrow the graph.
std::span<const PlanOption> PlanOptions();

// Fills in the defaults, and checks the time limit. The result still needs its costs, if any, and
// ValidatePlanSpec().
absl::StatusOr<PlanSpec> FromMessage(const v1::PlanSpec& message);

// Writes all of `spec` into `message`, so that the defaults show. Options that the engine never
// sees, such as the graph and the time limit, stay as they are.
void WriteSpec(const PlanSpec& spec, v1::PlanSpec& message);

// With lists sorted, each name once, and no unknown field.
v1::PlanSpec NormalizedSpec(v1::PlanSpec message);

// ALREADY_EXISTS unless `existing` has this spec, which has been through NormalizedSpec() and
// WriteSpec().
absl::Status CheckSameSpec(const v1::Plan& existing, const v1::PlanSpec& spec);

}  // namespace trueseed
