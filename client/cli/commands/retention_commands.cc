#include "client/cli/commands/commands.h"
#include "client/cli/terminal/terminal.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

void PrintItems(const google::protobuf::RepeatedPtrField<v1::Item>& items) {
  std::vector<TableRow> rows;
  for (const v1::Item& item : items) {
    const std::string version =
        item.version() == 0 ? "" : fmt::format(", version {}", item.version());
    rows.push_back({item.kind(), item.count() > 0 ? Count(item.count()) : item.name() + version});
  }
  PrintFacts(rows);
}

absl::Status Prune(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const absl::Duration age, arguments.Duration("--older-than"));
  v1::PruneRequest request;
  request.set_older_than_seconds(absl::ToDoubleSeconds(age));
  request.set_copies_only(arguments.Has("--copies-only"));
  request.set_validate_only(arguments.Has("--dry-run"));
  request.set_request_id(arguments.Text("--request-id"));
  ASSIGN_OR_RETURN(const Client client, arguments.ConnectPatiently());
  ASSIGN_OR_RETURN(const v1::PruneResponse pruned, client.Prune(request));
  return arguments.Show(pruned, [&] {
    fmt::print("{}\n", pruned.items().empty()    ? "Nothing unused is that old."
                       : request.validate_only() ? "Would delete:"
                                                 : "Deleted:");
    PrintItems(pruned.items());
    if (pruned.event_count() > 0)
      fmt::print("Events of that age, which {}: {}\n",
                 request.validate_only() ? "would go" : "are deleted", Count(pruned.event_count()));
    if (!pruned.unsettled_rounds().empty()) {
      fmt::print("Kept, as they have marks and wait for `round settle`: {}\n",
                 Printable(FirstFew(pruned.unsettled_rounds(), 20)));
    }
    if (pruned.has_backup()) fmt::print("Backup {} holds what is left.\n", pruned.backup().id());
  });
}

absl::Status FindUser(const Arguments& arguments) {
  v1::FindUserRequest request;
  request.set_user_id(arguments.Text("ID"));
  ASSIGN_OR_RETURN(const Client client, arguments.ConnectPatiently());
  ASSIGN_OR_RETURN(const v1::FindUserResponse found, client.FindUser(request));
  return arguments.Show(found, [&] {
    PrintItems(found.items());
    if (found.items().empty())
      fmt::print(
          "Found nowhere. The bytes of anything deleted since the last `prune` remain until the "
          "next.\n");
  });
}

}  // namespace

void AddRetentionCommands(Commands& commands) {
  commands.push_back(
      {"prune",
       "Delete old rounds, plans, graph versions, events, receipts and backups for good",
       {"--older-than 30d --dry-run"},
       {{"--older-than", Kind::kText, "Such as 30d or 8w", true},
        {"--copies-only", Kind::kFlag, "Only receipts, backups and the journal"},
        {"--dry-run", Kind::kFlag, "List them, and delete nothing"}},
       Prune});
  commands.push_back({"user find",
                      "List all that holds a user's id",
                      {"4711"},
                      {{"ID", Kind::kText, "As in the graph", true}},
                      FindUser});
}

}  // namespace trueseed
