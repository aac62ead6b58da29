#include "server/wire/plan_options.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <array>
#include <set>
#include <type_traits>

#include "server/base/text.h"
#include "server/wire/plan_messages.h"

namespace trueseed {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

// A member of the engine's spec, or of one of its parts.
template <auto kMember>
PlanOption::Member Engine(PlanSpec& spec) {
  return &(spec.*kMember);
}
template <auto kPart, auto kMember>
PlanOption::Member Engine(PlanSpec& spec) {
  return &(spec.*kPart.*kMember);
}

constexpr auto kPlanOptions = [] {
  using enum PlanOption::Syntax;
  using enum PlanOption::Scope;
  using enum Narrowing::Role;
  // clang-format off
  return std::to_array<PlanOption>({
      {.field = "graph", .flag = "--graph", .help = "The graph's name", .required = true},
      {.field = "graph_version", .flag = "--graph-version", .help = "Default: the latest",
       .syntax = kVersion},
      {.field = "max_seeds", .flag = "--max-seeds", .help = "The largest total budget to serve",
       .member = Engine<&PlanSpec::max_seeds>},
      {.field = "costs", .flag = "--costs",
       .help = "Rows `node,micros`: each candidate's price. Budgets are then in money",
       .syntax = kCostFile, .label = "prices from"},
      {.field = "max_micros", .flag = "--max-micros",
       .help = "With costs: the largest sum to serve",
       .member = Engine<&PlanSpec::pricing, &Pricing::max_micros>,
       .syntax = kMicros, .scope = kWithCosts,
       .units_flag = "--max-amount", .units_help = "The largest, in currency units"},
      {.field = "min_micros", .flag = "--min-micros",
       .help = "And the smallest to certify (default a tenth of it)",
       .member = Engine<&PlanSpec::pricing, &Pricing::min_micros>,
       .syntax = kMicros, .scope = kWithCosts,
       .units_flag = "--min-amount", .units_help = "The smallest, likewise"},
      {.field = "audience", .flag = "--audience", .help = "Count only this audience, or all of several",
       .narrowing = kCount, .label = "counts only"},
      {.field = "further_audiences", .flag = "--audience", .help = "", .takes_repeats = true,
       .narrowing = kCount, .label = "counts only"},
      {.field = "uncounted_audiences", .flag = "--not-counting",
       .help = "Do not count this audience",
       .narrowing = kDoNotCount, .label = "does not count"},
      {.field = "seeds_from", .flag = "--seeds-from", .help = "Take seeds only from this audience",
       .narrowing = kSeedOnly, .label = "seeds only from"},
      {.field = "excluded_audiences", .flag = "--exclude",
       .help = "Take no seed from this audience",
       .narrowing = kDoNotSeed, .label = "no seeds from"},
      {.field = "excluded_rounds", .flag = "--exclude-round",
       .help = "Take none of this closed round's seeds",
       .narrowing = kDoNotSeed, .names_rounds = true, .label = "no seeds from"},
      {.field = "min_seeds", .flag = "--min-seeds",
       .help = "The smallest total to certify (default {}); more is faster",
       .member = Engine<&PlanSpec::min_seeds>, .scope = kWithoutCosts},
      {.field = "quality", .flag = "--quality",
       .help = "The share of the best reach to certify (default {})",
       .member = Engine<&PlanSpec::quality>},
      {.field = "precision", .flag = "--precision",
       .help = "The 95% margin on total reach, as a share (default {})",
       .member = Engine<&PlanSpec::precision>},
      {.field = "time_limit_seconds", .flag = "--time-limit",
       .help = "Take the best plan so far after this long, such as 2s", .syntax = kDuration},
      {.field = "cutoff", .flag = "--cutoff",
       .help = "Rebuild a plan that ended early; `plan get` shows the value",
       .member = Engine<&PlanSpec::cutoff>, .syntax = kCutoff},
      {.field = "seed", .flag = "--seed", .help = "The same seed gives the same plan (default {})",
       .member = Engine<&PlanSpec::seed>},
      {.field = "spread", .flag = "--spread", .help = "{}",
       .member = Engine<&PlanSpec::model, &Model::spread>},
      {.field = "adoption", .flag = "--adoption", .help = "{}",
       .member = Engine<&PlanSpec::model, &Model::adoption>},
      {.field = "max_hops", .flag = "--max-hops", .help = "Cut the spread after this many steps",
       .member = Engine<&PlanSpec::model, &Model::max_hops>},
      {.field = "switching_exponent", .flag = "--switching-exponent",
       .help = "For threshold: concave switching, between 0 and 1",
       .member = Engine<&PlanSpec::model, &Model::switching_exponent>},
      {.field = "acceptance", .flag = "--acceptance",
       .help = "The chance that an impression takes effect (default {})",
       .member = Engine<&PlanSpec::model, &Model::acceptance>},
      {.field = "max_impressions", .flag = "--max-impressions",
       .help = "How often a user may be assigned (default {})",
       .member = Engine<&PlanSpec::model, &Model::max_impressions>},
  });
  // clang-format on
}();

// Such as "wave, distance or overlap". The value numbered `usual` is marked as the default.
std::string EnumChoices(const google::protobuf::EnumDescriptor& values, int usual = 0) {
  std::string text;
  for (int i = 1; i < values.value_count(); ++i) {
    const std::string& name = values.value(i)->name();
    std::string word = absl::AsciiStrToLower(name.substr(name.find('_') + 1));
    std::ranges::replace(word, '_', '-');
    if (i > 1) text += i + 1 == values.value_count() ? " or " : ", ";
    text += word + (values.value(i)->number() == usual ? " (default)" : "");
  }
  return text;
}

template <typename T>
void ReadField(const Message& holder, const FieldDescriptor* field, T& value) {
  const auto& fields = *holder.GetReflection();
  if constexpr (std::is_enum_v<T>) {
    value = static_cast<T>(fields.GetEnumValue(holder, field));
  } else if constexpr (std::is_same_v<T, int>) {
    value = fields.GetInt32(holder, field);
  } else if constexpr (std::is_same_v<T, int64_t>) {
    value = fields.GetInt64(holder, field);
  } else if constexpr (std::is_same_v<T, uint64_t>) {
    value = fields.GetUInt64(holder, field);
  } else if constexpr (std::is_same_v<T, double>) {
    value = fields.GetDouble(holder, field);
  } else if constexpr (std::is_same_v<T, Cutoff>) {
    value = FromMessage(dynamic_cast<const v1::Cutoff&>(fields.GetMessage(holder, field)));
  } else {
    ReadField(holder, field, value.emplace());
  }
}

template <typename T>
void WriteField(const T& value, const FieldDescriptor* field, Message& holder) {
  const auto& fields = *holder.GetReflection();
  fields.ClearField(&holder, field);
  if constexpr (std::is_enum_v<T>) {
    fields.SetEnumValue(&holder, field, static_cast<int>(value));
  } else if constexpr (std::is_same_v<T, int>) {
    fields.SetInt32(&holder, field, value);
  } else if constexpr (std::is_same_v<T, int64_t>) {
    fields.SetInt64(&holder, field, value);
  } else if constexpr (std::is_same_v<T, uint64_t>) {
    fields.SetUInt64(&holder, field, value);
  } else if constexpr (std::is_same_v<T, double>) {
    fields.SetDouble(&holder, field, value);
  } else if constexpr (std::is_same_v<T, Cutoff>) {
    if (value != Cutoff()) fields.MutableMessage(&holder, field)->CopyFrom(ToMessage(value));
  } else {
    if (value) WriteField(*value, field, holder);
  }
}

absl::Status CheckEnumField(const Message& holder, const FieldDescriptor& field) {
  if (field.enum_type() == nullptr) return absl::OkStatus();
  const int number = holder.GetReflection()->GetEnumValue(holder, &field);
  if (field.enum_type()->FindValueByNumber(number) != nullptr) return absl::OkStatus();
  return InvalidArgument("{} {} is unknown; use {}", field.name(), number,
                         EnumChoices(*field.enum_type()));
}

absl::Status CheckTimeLimit(const v1::PlanSpec& message) {
  constexpr double kYear = 365 * 24 * 3600;
  if (!message.has_time_limit_seconds()) return absl::OkStatus();
  const double seconds = message.time_limit_seconds();
  if (const bool in_range = seconds > 0 && seconds <= kYear; !in_range) {
    return InvalidArgument(
        "time_limit_seconds is {}; give a time above 0 and at most a year, or leave it out",
        seconds);
  }
  if (FromMessage(message.cutoff()) == Cutoff()) return absl::OkStatus();
  return InvalidArgument("a time limit could end the plan before its cutoff; give one of the two");
}

}  // namespace

std::span<const PlanOption> PlanOptions() { return kPlanOptions; }

const FieldDescriptor& PlanOption::descriptor() const {
  const FieldDescriptor* own = v1::PlanSpec::descriptor()->FindFieldByName(field);
  return own != nullptr ? *own : *v1::Model::descriptor()->FindFieldByName(field);
}

const Message& PlanOption::HolderIn(const v1::PlanSpec& spec) const {
  if (descriptor().containing_type() == v1::Model::descriptor()) return spec.model();
  return spec;
}

Message& PlanOption::HolderIn(v1::PlanSpec& spec) const {
  if (descriptor().containing_type() == v1::Model::descriptor()) return *spec.mutable_model();
  return spec;
}

std::string PlanOption::Help() const {
  if (member == nullptr) return help;
  const auto with_default = [&]<typename T>(const T* usual) -> std::string {
    if constexpr (std::is_enum_v<T>) {
      return fmt::format(fmt::runtime(help),
                         EnumChoices(*descriptor().enum_type(), static_cast<int>(*usual)));
    } else if constexpr (std::is_arithmetic_v<T>) {
      return fmt::format(fmt::runtime(help), *usual);
    } else {
      return help;
    }
  };
  PlanSpec defaults;
  return std::visit(with_default, member(defaults));
}

absl::StatusOr<PlanSpec> FromMessage(const v1::PlanSpec& message) {
  PlanSpec spec;
  for (const PlanOption& option : kPlanOptions) {
    const Message& holder = option.HolderIn(message);
    const FieldDescriptor* field = &option.descriptor();
    if (option.member == nullptr || !holder.GetReflection()->HasField(holder, field)) continue;
    RETURN_IF_ERROR(CheckEnumField(holder, *field));
    std::visit([&](auto* value) { ReadField(holder, field, *value); }, option.member(spec));
  }
  RETURN_IF_ERROR(CheckTimeLimit(message));
  if (message.costs().empty() && (message.max_micros() != 0 || message.has_min_micros()))
    return InvalidArgument("max_micros and min_micros need costs; give --costs");
  return spec;
}

void WriteSpec(const PlanSpec& spec, v1::PlanSpec& message) {
  using enum PlanOption::Scope;
  PlanSpec source = spec;  // a row can point only into a spec that may change
  for (const PlanOption& option : kPlanOptions) {
    if (option.member == nullptr || option.scope == (spec.priced() ? kWithoutCosts : kWithCosts))
      continue;
    std::visit(
        [&](const auto* value) {
          WriteField(*value, &option.descriptor(), option.HolderIn(message));
        },
        option.member(source));
  }
}

v1::PlanSpec NormalizedSpec(v1::PlanSpec message) {
  message.DiscardUnknownFields();
  for (const PlanOption& option : kPlanOptions) {
    const FieldDescriptor* field = &option.descriptor();
    if (!field->is_repeated()) continue;
    Message& holder = option.HolderIn(message);
    const auto& fields = *holder.GetReflection();
    std::set<std::string> names;
    for (int i = 0; i < fields.FieldSize(holder, field); ++i)
      names.insert(fields.GetRepeatedString(holder, field, i));
    fields.ClearField(&holder, field);
    for (const std::string& name : names) fields.AddString(&holder, field, name);
  }
  return message;
}

absl::Status CheckSameSpec(const v1::Plan& existing, const v1::PlanSpec& spec) {
  if (existing.spec().SerializeAsString() == spec.SerializeAsString()) return absl::OkStatus();
  return AlreadyExists(
      "plan {} already exists with another spec; delete it, or choose another name",
      Quoted(existing.name()));
}

}  // namespace trueseed
