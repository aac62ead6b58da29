#include <absl/strings/numbers.h>
#include <grpc/support/log.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <cstdlib>

#include "client/cli/arguments/command.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

constexpr int kUsageError = 2;

const std::vector<Parameter>& CommonParameters() {
  static const std::vector<Parameter> parameters = {
      {"--server", Kind::kText, "HOST:PORT; or set TRUESEED_SERVER (default 127.0.0.1:7460)"},
      {"--token-file", Kind::kPath, "A file that holds the token; or set TRUESEED_TOKEN"},
      {"--tls", Kind::kFlag, "Use TLS on loopback too; or set TRUESEED_TLS=1"},
      {"--tls-ca", Kind::kPath, "Trust these authorities, and use TLS; or set TRUESEED_TLS_CA"},
      {"--tls-cert", Kind::kPath, "A certificate for mutual TLS; or set TRUESEED_TLS_CLIENT_CERT"},
      {"--tls-key", Kind::kPath, "Its key; or set TRUESEED_TLS_CLIENT_KEY"},
      {"--allow-plaintext", Kind::kFlag,
       "No TLS beyond loopback; or set TRUESEED_ALLOW_PLAINTEXT=1"},
      {"--request-id", Kind::kText, "Makes a change safe to run again (default: a random id)"},
      {"--retry-seconds", Kind::kInteger,
       "How long to retry an unreachable server (default 3, or 120 during a wait)"},
      {"--json", Kind::kFlag, "Print one JSON object"},
  };
  return parameters;
}

std::string LastName(const Parameter& parameter) {
  return parameter.name.substr(parameter.name.rfind(',') + 1);
}

void Declare(CLI::App& app, const Parameter& parameter) {
  const std::string group = parameter.rare ? "If a guess about a file is wrong" : "Options";
  if (parameter.kind == Kind::kFlag) {
    app.add_flag(parameter.name, parameter.help)->disable_flag_override()->group(group);
    return;
  }
  constexpr std::array kTypeNames = {"TEXT", "FILE", "N", "N", "NUMBER", "TEXT", "FILE"};
  CLI::Option* option =
      app.add_option(parameter.name, parameter.help)->required(parameter.required)->group(group);
  if (!option->get_positional()) option->type_name(kTypeNames[static_cast<size_t>(parameter.kind)]);
  if (parameter.kind != Kind::kList && parameter.kind != Kind::kPaths) return;
  option->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
  if (option->get_positional()) option->expected(1, -1)->allow_extra_args();
}

absl::Status Check(const Parameter& parameter, const std::string& value) {
  const std::string name = LastName(parameter);
  if (parameter.kind == Kind::kInteger) return ParseInteger(name, value).status();
  if (parameter.kind == Kind::kNumber) return ParseNumber(name, value).status();
  if (uint64_t parsed = 0; parameter.kind == Kind::kUnsigned && !absl::SimpleAtoi(value, &parsed)) {
    return InvalidArgument("{} is {}; give a whole number, 0 or more", name, Quoted(value));
  }
  if (value.empty()) return InvalidArgument("{} is empty; give it a value", name);
  if (parameter.kind == Kind::kPath || parameter.kind == Kind::kPaths || IsUtf8(value))
    return absl::OkStatus();
  return InvalidArgument("{} is {}, which is not UTF-8", name, Quoted(value));
}

absl::Status Collect(const CLI::App& app, const std::vector<Parameter>& parameters,
                     std::map<std::string, std::vector<std::string>>& given) {
  for (const Parameter& parameter : parameters) {
    const std::string name = LastName(parameter);
    for (const std::string& value : app.get_option(name)->results()) {
      RETURN_IF_ERROR(Check(parameter, value));
      given[name].push_back(value);
    }
  }
  return absl::OkStatus();
}

std::string Examples(const std::string& program, const Command& command) {
  std::string lines;
  for (const std::string& example : command.examples) {
    lines += fmt::format("\n  {} {} {}", program, command.path, example);
  }
  return lines;
}

CLI::App& Attach(CLI::App& root, const std::string& program, const Command& command,
                 std::map<std::string, CLI::App*>& groups) {
  const size_t space = command.path.find(' ');
  const std::string verb = command.path.substr(space + 1);
  CLI::App* parent = &root;
  if (space != std::string::npos) {
    const std::string name = command.path.substr(0, space);
    CLI::App*& group = groups[name];
    if (group == nullptr)
      group = root.add_subcommand(name)->require_subcommand(1)->footer("Examples:");
    const std::string verbs = group->get_description();
    group->description(verbs + (verbs.empty() ? "" : ", ") + verb);
    group->footer(group->get_footer() + Examples(program, command));
    parent = group;
  }
  CLI::App& app = *parent->add_subcommand(verb, command.summary)->require_subcommand(0, 0);
  app.footer(
      fmt::format("Examples:{}\n\n`{} --help` lists the flags of every command, such as --json.",
                  Examples(program, command), program));
  for (const Parameter& parameter : command.parameters) Declare(app, parameter);
  return app;
}

absl::Status Run(const CLI::App& root, const CLI::App& app, const Command& command) try {
  std::map<std::string, std::vector<std::string>> given;
  RETURN_IF_ERROR(Collect(root, CommonParameters(), given));
  RETURN_IF_ERROR(Collect(app, command.parameters, given));
  return command.run(Arguments(std::move(given)));
} catch (const std::bad_alloc&) {
  return ResourceExhausted("out of memory");
} catch (const std::runtime_error& error) {
  return Unavailable("{}", error.what());
}

}  // namespace

int RunCommandLine(const std::string& program, const std::string& about, const Commands& commands,
                   int argc, char** argv) {
  // What gRPC would log reaches the user as the call's error.
  if (std::getenv("GRPC_VERBOSITY") == nullptr) gpr_set_log_function([](gpr_log_func_args*) {});
  CLI::App root(about, program);
  root.set_version_flag("--version", program + " " TRUESEED_VERSION);
  root.require_subcommand(1)->fallthrough();
  for (const Parameter& parameter : CommonParameters()) Declare(root, parameter);
  std::map<std::string, CLI::App*> groups;
  std::vector<const CLI::App*> apps;
  apps.reserve(commands.size());
  for (const Command& command : commands) apps.push_back(&Attach(root, program, command, groups));
  root.footer(fmt::format("`{} COMMAND --help` gives each command's flags and examples.", program));
  try {
    root.parse(argc, argv);
  } catch (const CLI::Success& asked) {
    return root.exit(asked);
  } catch (const CLI::ParseError& error) {
    const std::vector<std::string> unknown = root.remaining(/*recurse=*/true);
    fmt::print(
        stderr, "{}: {}; see --help\n", program,
        unknown.empty() ? Printable(error.what()) : Quoted(unknown[0]) + " was not expected");
    return kUsageError;
  }
  const size_t chosen =
      std::ranges::find_if(apps, [](auto* app) { return app->parsed(); }) - apps.begin();
  const absl::Status status = Run(root, *apps.at(chosen), commands[chosen]);
  if (status.ok()) return EXIT_SUCCESS;
  fmt::print(stderr, "{}: {} [{}]\n", program, Printable(MessageOf(status)),
             absl::StatusCodeToString(status.code()));
  return EXIT_FAILURE;
}

}  // namespace trueseed
