#include "client/cli/arguments/plan_flags.h"

#include <absl/strings/numbers.h>
#include <google/protobuf/descriptor.h>

#include <algorithm>
#include <iterator>
#include <utility>

#include "client/cli/files/input_files.h"
#include "client/readers/tables/node_tables.h"
#include "server/base/text.h"
#include "server/wire/plan_options.h"

namespace trueseed {
namespace {

using google::protobuf::FieldDescriptor;
using Syntax = PlanOption::Syntax;

Kind KindOfFlag(const PlanOption& option) {
  if (option.syntax == Syntax::kCostFile) return Kind::kPath;
  if (option.syntax == Syntax::kDuration) return Kind::kText;
  switch (option.descriptor().cpp_type()) {
    case FieldDescriptor::CPPTYPE_INT32:
    case FieldDescriptor::CPPTYPE_UINT32:
      return Kind::kInteger;
    case FieldDescriptor::CPPTYPE_INT64:
    case FieldDescriptor::CPPTYPE_UINT64:
      return Kind::kUnsigned;
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return Kind::kNumber;
    default:
      return option.descriptor().is_repeated() ? Kind::kList : Kind::kText;
  }
}

absl::StatusOr<double> PositiveSeconds(const Arguments& arguments, const std::string& flag) {
  ASSIGN_OR_RETURN(const absl::Duration duration, arguments.Duration(flag));
  if (duration > absl::ZeroDuration()) return absl::ToDoubleSeconds(duration);
  return InvalidArgument("{} is {}; give a duration above 0, such as 500ms or 2s", flag,
                         Quoted(arguments.Text(flag)));
}

absl::StatusOr<v1::Cutoff> ParseCutoff(const std::string& flag, const std::string& text) {
  const size_t colon = text.find(':');
  uint32_t verdicts = 0;
  uint64_t walks = 0;
  if (colon == std::string::npos || !absl::SimpleAtoi(text.substr(0, colon), &verdicts) ||
      !absl::SimpleAtoi(text.substr(colon + 1), &walks)) {
    return InvalidArgument("{} is {}; give the two numbers that `plan get` shows, such as 3:4096",
                           flag, Quoted(text));
  }
  v1::Cutoff cutoff;
  cutoff.set_verdicts(verdicts);
  cutoff.set_walks(walks);
  return cutoff;
}

absl::Status SetPlainField(const Arguments& arguments, const PlanOption& option,
                           google::protobuf::Message& holder) {
  const std::string flag = option.flag;
  const FieldDescriptor* field = &option.descriptor();
  const auto& fields = *holder.GetReflection();
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_INT32:
      fields.SetInt32(&holder, field, arguments.Integer(flag));
      break;
    case FieldDescriptor::CPPTYPE_UINT64:
      fields.SetUInt64(&holder, field, arguments.Unsigned(flag));
      break;
    case FieldDescriptor::CPPTYPE_DOUBLE:
      fields.SetDouble(&holder, field, arguments.Number(flag));
      break;
    case FieldDescriptor::CPPTYPE_ENUM: {
      ASSIGN_OR_RETURN(const int number, arguments.Enum(flag, *field->enum_type()));
      fields.SetEnumValue(&holder, field, number);
      break;
    }
    case FieldDescriptor::CPPTYPE_STRING:
      for (bool first = true; const std::string& name : arguments.List(flag)) {
        if (field->is_repeated() && !(first && option.takes_repeats))
          fields.AddString(&holder, field, name);
        if (!field->is_repeated() && first) fields.SetString(&holder, field, name);
        first = false;
      }
      break;
    default:
      return Internal("{} has a type that needs a syntax of its own", flag);
  }
  return absl::OkStatus();
}

// Does nothing if the option is not given.
absl::Status SetOption(const Arguments& arguments, const PlanOption& option, v1::PlanSpec& spec) {
  google::protobuf::Message& holder = option.HolderIn(spec);
  if (!arguments.Has(option.flag) &&
      (option.units_flag == nullptr || !arguments.Has(option.units_flag)))
    return absl::OkStatus();
  const auto& fields = *holder.GetReflection();
  const FieldDescriptor* field = &option.descriptor();
  switch (option.syntax) {
    case Syntax::kPlain:
      return SetPlainField(arguments, option, holder);
    case Syntax::kVersion: {
      ASSIGN_OR_RETURN(const uint32_t version, arguments.GraphVersion());
      fields.SetUInt32(&holder, field, version);
      break;
    }
    case Syntax::kDuration: {
      ASSIGN_OR_RETURN(const double seconds, PositiveSeconds(arguments, option.flag));
      fields.SetDouble(&holder, field, seconds);
      break;
    }
    case Syntax::kCutoff: {
      ASSIGN_OR_RETURN(const auto cutoff, ParseCutoff(option.flag, arguments.Text(option.flag)));
      fields.MutableMessage(&holder, field)->CopyFrom(cutoff);
      break;
    }
    case Syntax::kMicros: {
      ASSIGN_OR_RETURN(const int64_t micros, arguments.Micros(option.units_flag, option.flag));
      fields.SetInt64(&holder, field, micros);
      break;
    }
    case Syntax::kCostFile:  // uploaded once all the flags have proved right
      break;
  }
  return absl::OkStatus();
}

absl::Status CheckSeedsOrCosts(const Arguments& arguments) {
  const bool has_most = arguments.Has("--max-micros") || arguments.Has("--max-amount");
  if (arguments.Has("--costs") == has_most && (has_most || arguments.Has("--max-seeds")))
    return absl::OkStatus();
  return InvalidArgument("give --max-seeds, or else --costs with --max-micros");
}

absl::Status UploadCosts(const Arguments& arguments, v1::PlanSpec& spec) {
  InputFiles files(arguments);
  files.UsersAreIn(GraphNamed(spec.graph(), spec.graph_version()));
  ASSIGN_OR_RETURN(const FileOptions options, files.Options(/*main_file=*/true));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  v1::CreateAudienceRequest::Header header;
  header.set_costs(true);
  const auto source = [&](const Client::AddUser& add) {
    return files.ReadTable("--costs", options, [&](Input& text, FileReport& report) {
      return ReadCosts(text, options, report, spec.max_micros(), add);
    });
  };
  ASSIGN_OR_RETURN(const v1::Audience list, client.CreateAudience(header, source));
  files.Tell();
  spec.set_costs(list.name());
  return absl::OkStatus();
}

}  // namespace

Command PlanCreateCommand() {
  Command command = {
      "plan create",
      "Choose and certify a ladder of seeds, and wait for it",
      {"launch --graph social --max-seeds 500",
       "quick --graph social --max-seeds 500 --time-limit 2s",
       "week2 --graph social --max-seeds 100 --audience germany --exclude-round week1",
       "ads --graph social --max-seeds 100 --adoption overlap --max-hops 1"},
      {{"NAME", Kind::kText, "The plan's name", true}},
      nullptr};
  std::vector<Parameter> in_units;  // listed after the flags in micros that they stand for
  for (const PlanOption& option : PlanOptions()) {
    if (option.takes_repeats) {
      command.parameters.back().kind = Kind::kList;
      continue;
    }
    if (option.units_flag != nullptr) {
      in_units.push_back({option.units_flag, Kind::kText, option.units_help});
    } else {
      std::ranges::move(std::exchange(in_units, {}), std::back_inserter(command.parameters));
    }
    command.parameters.push_back({option.flag, KindOfFlag(option), option.Help(), option.required});
  }
  std::ranges::move(in_units, std::back_inserter(command.parameters));
  command.parameters.push_back(
      {"--cost-column", Kind::kText, "Its header, or its number from 1", false, true});
  command.parameters.push_back({"--cost-unit", Kind::kText,
                                "micros, cents or units, for costs that do not say", false, true});
  AddTextParameters(command);
  return command;
}

absl::StatusOr<v1::PlanSpec> SpecFrom(const Arguments& arguments) {
  v1::PlanSpec spec;
  for (const PlanOption& option : PlanOptions())
    RETURN_IF_ERROR(SetOption(arguments, option, spec));
  RETURN_IF_ERROR(CheckSeedsOrCosts(arguments));
  if (arguments.Has("--costs")) RETURN_IF_ERROR(UploadCosts(arguments, spec));
  return spec;
}

}  // namespace trueseed
