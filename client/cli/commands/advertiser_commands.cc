#include "client/cli/commands/commands.h"
#include "client/cli/terminal/terminal.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

std::string StateOf(const v1::Advertiser& advertiser) {
  return advertiser.disabled() ? "disabled" : "enabled";
}

template <typename Request, absl::StatusOr<v1::Advertiser> (Client::*kChange)(Request) const>
absl::Status Change(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::Advertiser advertiser, (client.*kChange)(Named<Request>(arguments)));
  return arguments.Show(advertiser, [&] {
    std::vector<TableRow> rows = {{"advertiser", advertiser.name() + ", " + StateOf(advertiser)}};
    if (!advertiser.token().empty()) rows.push_back({"token (shown once)", advertiser.token()});
    PrintFacts(rows);
  });
}

absl::Status ListAdvertisers(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  v1::ListAdvertisersRequest request;
  if (const std::string state = arguments.Text("--state"); !state.empty()) {
    if (state != "enabled" && state != "disabled")
      return InvalidArgument("--state is {}; give enabled or disabled", Quoted(state));
    request.set_disabled(state == "disabled");
  }
  ASSIGN_OR_RETURN(const auto list, ListAll(client, &Client::ListAdvertisers, request));
  return arguments.Show(list, [&] {
    std::vector<TableRow> rows = {{"ADVERTISER", "STATE", "CREATED"}};
    for (const v1::Advertiser& advertiser : list.advertisers()) {
      rows.push_back({advertiser.name(), StateOf(advertiser), Time(advertiser.create_time())});
    }
    PrintTable("lll", rows);
  });
}

absl::Status DeleteAdvertiser(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  RETURN_IF_ERROR(client.DeleteAdvertiser(Named<v1::DeleteAdvertiserRequest>(arguments)));
  return arguments.ShowDeleted();
}

}  // namespace

void AddAdvertiserCommands(Commands& commands) {
  const std::vector<Parameter> name = {{"NAME", Kind::kText, "The advertiser's name", true}};
  commands.push_back({"advertiser add",
                      "Add an advertiser, and show its token once",
                      {"acme"},
                      name,
                      Change<v1::CreateAdvertiserRequest, &Client::CreateAdvertiser>});
  commands.push_back({"advertiser list",
                      "List advertisers",
                      {""},
                      {{"--state", Kind::kText, "enabled or disabled"}},
                      ListAdvertisers});
  commands.push_back(
      {"advertiser disable",
       "Refuse an advertiser's calls; its reports count as zero in rounds that close",
       {"acme"},
       name,
       Change<v1::DisableAdvertiserRequest, &Client::DisableAdvertiser>});
  commands.push_back({"advertiser enable",
                      "Serve a disabled advertiser again",
                      {"acme"},
                      name,
                      Change<v1::EnableAdvertiserRequest, &Client::EnableAdvertiser>});
  commands.push_back({"advertiser rotate",
                      "Replace an advertiser's token",
                      {"acme"},
                      name,
                      Change<v1::RotateAdvertiserTokenRequest, &Client::RotateAdvertiserToken>});
  commands.push_back({"advertiser delete",
                      "Delete an advertiser that no round invites; its statement stays",
                      {"acme"},
                      name,
                      DeleteAdvertiser});
}

}  // namespace trueseed
