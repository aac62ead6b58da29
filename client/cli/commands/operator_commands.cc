#include "client/cli/commands/commands.h"
#include "client/cli/terminal/terminal.h"

namespace trueseed {
namespace {

std::string RoleOf(const v1::Operator& account) {
  return Word(v1::Operator::Role_Name(account.role()));
}

absl::Status AddOperator(const Arguments& arguments) {
  auto request = Named<v1::CreateOperatorRequest>(arguments);
  ASSIGN_OR_RETURN(const int role, arguments.Enum("--role", *v1::Operator::Role_descriptor()));
  request.set_role(static_cast<v1::Operator::Role>(role));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::Operator added, client.CreateOperator(request));
  return arguments.Show(added, [&] {
    PrintFacts({{"operator", added.name()},
                {"role", RoleOf(added)},
                {"token (shown once)", added.token()}});
  });
}

absl::Status ListOperators(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const auto list, ListAll(client, &Client::ListOperators));
  return arguments.Show(list, [&] {
    std::vector<TableRow> rows = {{"OPERATOR", "ROLE", "CREATED"}};
    for (const v1::Operator& account : list.operators())
      rows.push_back({account.name(), RoleOf(account), Time(account.create_time())});
    PrintTable("lll", rows);
  });
}

absl::Status RotateOperator(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const auto response,
                   client.RotateOperatorToken(Named<v1::RotateOperatorTokenRequest>(arguments)));
  return arguments.Show(response, [&] {
    PrintFacts({{arguments.Has("NAME") ? "token (shown once)" : "token (also in operator.token)",
                 response.token()}});
  });
}

absl::Status DeleteOperator(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  RETURN_IF_ERROR(client.DeleteOperator(Named<v1::DeleteOperatorRequest>(arguments)));
  return arguments.ShowDeleted();
}

}  // namespace

void AddOperatorCommands(Commands& commands) {
  const Parameter name = {"NAME", Kind::kText, "The operator's name", true};
  commands.push_back({"operator add",
                      "Add a person or a system of your own, and show its token once",
                      {"ann --role planner"},
                      {name, {"--role", Kind::kText, "admin, planner, billing or viewer", true}},
                      AddOperator});
  commands.push_back(
      {"operator list", "List the operators that have names", {""}, {}, ListOperators});
  commands.push_back({"operator rotate",
                      "Replace an operator's token",
                      {"", "ann"},
                      {{"NAME", Kind::kText, "Default: the token in the server's operator.token"}},
                      RotateOperator});
  commands.push_back({"operator delete",
                      "Delete an operator, whose token stops working at once",
                      {"ann"},
                      {name},
                      DeleteOperator});
}

}  // namespace trueseed
