// Commands as data: each states its parameters, and gets them back checked.
#pragma once

#include <absl/time/time.h>
#include <google/protobuf/message.h>

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "server/base/status.h"
#include "trueseed/client.h"

namespace trueseed {

enum class Kind : uint8_t {
  kText,
  kPath,      // need not be UTF-8
  kInteger,   // fits 32 bits, with a sign
  kUnsigned,  // fits 64 bits
  kNumber,
  kList,   // text that may be given many times
  kPaths,  // likewise, and need not be UTF-8
  kFlag,
};

struct Parameter {
  std::string name;  // "--graph", "-o,--output", or "NAME" for a positional one
  Kind kind;
  std::string help;
  bool required = false;
  bool rare = false;  // listed apart in --help
};

// The parameters given to one command, by their last name.
class Arguments {
 public:
  explicit Arguments(std::map<std::string, std::vector<std::string>> given)
      : given_(std::move(given)) {}

  bool Has(const std::string& name) const { return given_.contains(name); }
  std::string Text(const std::string& name) const {
    return Has(name) ? given_.at(name).back() : "";
  }
  std::vector<std::string> List(const std::string& name) const {
    return Has(name) ? given_.at(name) : std::vector<std::string>();
  }
  int Integer(const std::string& name, int fallback = 0) const;
  uint64_t Unsigned(const std::string& name, uint64_t fallback = 0) const;
  double Number(const std::string& name) const;

  // Such as 500ms, 1.5s, 2h, 7d or 2w. It may be 0 or negative.
  absl::StatusOr<absl::Duration> Duration(const std::string& name) const;

  // Money that either flag may give, or 0.
  absl::StatusOr<int64_t> Micros(const std::string& in_units, const std::string& in_micros) const;

  // The number of the value that a flag names, or 0 if the flag is absent.
  absl::StatusOr<int> Enum(const std::string& name,
                           const google::protobuf::EnumDescriptor& values) const;

  // --graph-version, or 0 if it is absent.
  absl::StatusOr<uint32_t> GraphVersion() const;

  // Refuses "-" for the file of this flag if --json needs standard output too.
  absl::Status CheckOutput(const std::string& flag) const;

  // The options from the environment and the flags that every command has.
  ClientOptions Options() const;
  absl::StatusOr<Client> Connect() const { return Client::Connect(Options()); }

  // For a call whose time follows the data. Interrupting the command stops it.
  absl::StatusOr<Client> ConnectPatiently() const;

  // For a wait on a server that has just answered. It outlasts a restart of that server.
  absl::StatusOr<Client> ConnectToWait() const;

  // Prints `message` under --json, and otherwise runs `for_people`.
  absl::Status Show(const google::protobuf::Message& message,
                    const std::function<void()>& for_people) const;
  absl::Status ShowDeleted() const;

 private:
  std::map<std::string, std::vector<std::string>> given_;
};

struct Command {
  std::string path;  // "health", or a group and a verb: "graph import"
  std::string summary;
  std::vector<std::string> examples;  // each without the program's name and the path
  std::vector<Parameter> parameters;
  std::function<absl::Status(const Arguments&)> run;
};

using Commands = std::vector<Command>;

// Runs the command that `argv` names, reports any error, and returns the exit code.
int RunCommandLine(const std::string& program, const std::string& about, const Commands& commands,
                   int argc, char** argv);

// Decimal only, so that 010 is ten. `what` starts the error.
absl::StatusOr<int> ParseInteger(const std::string& what, const std::string& text);
absl::StatusOr<double> ParseNumber(const std::string& what, const std::string& text);

// Currency units, exactly, as micros.
absl::StatusOr<int64_t> ParseMoney(const std::string& what, const std::string& text);

// Splits NAME=VALUE at its last "=".
absl::StatusOr<std::pair<std::string, std::string>> SplitPair(const std::string& flag,
                                                              const std::string& text);

std::string ToJson(const google::protobuf::Message& message);

// Follows a list through all its pages, and returns them as one.
template <typename Request, typename Response>
absl::StatusOr<Response> ListAll(const Client& client,
                                 absl::StatusOr<Response> (Client::*list)(Request) const,
                                 Request request = {}) {
  request.set_page_size(1000);
  Response all;
  do {
    ASSIGN_OR_RETURN(const Response page, (client.*list)(request));
    all.MergeFrom(page);
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  all.clear_next_page_token();
  return all;
}

// A request that holds the command's NAME, and its --request-id if it is a change.
template <typename Request>
Request Named(const Arguments& arguments) {
  Request request;
  request.set_name(arguments.Text("NAME"));
  if constexpr (requires { request.request_id(); })
    request.set_request_id(arguments.Text("--request-id"));
  return request;
}

}  // namespace trueseed
