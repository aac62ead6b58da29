#include "client/cli/commands/commands.h"
#include "client/cli/files/input_files.h"
#include "client/cli/files/output_file.h"
#include "client/readers/tables/audience_table.h"
#include "client/readers/tables/csv_cell.h"
#include "client/readers/tables/table.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

absl::Status ShowAudience(const Arguments& arguments, const v1::Audience& audience) {
  return arguments.Show(audience, [&] {
    PrintFacts({{"audience", audience.name()},
                {"users", Count(audience.user_count())},
                {"repeats", Count(audience.repeats())},
                {"total weight", Amount(audience.total_weight())},
                {"size", ReadableBytes(audience.size_bytes())}});
  });
}

absl::Status CreateAudience(const Arguments& arguments) {
  InputFiles files(arguments);
  ASSIGN_OR_RETURN(const FileOptions options, files.Options(/*main_file=*/true));
  ASSIGN_OR_RETURN(RowFilter filter, RowFilter::Parse(arguments.List("--where")));
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  const auto source = [&](const Client::AddUser& add) {
    return files.ReadTable("FILE", options, [&](Input& text, FileReport& report) {
      return ReadAudience(text, options, report, filter, add);
    });
  };
  const auto audience =
      client.CreateAudience(Named<v1::CreateAudienceRequest::Header>(arguments), source);
  files.Tell();
  std::ranges::for_each(filter.Misses(), Notice);
  RETURN_IF_ERROR(audience.status());
  return ShowAudience(arguments, *audience);
}

absl::Status GetAudience(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::Audience audience,
                   client.GetAudience(Named<v1::GetAudienceRequest>(arguments)));
  return ShowAudience(arguments, audience);
}

absl::Status ExportAudience(const Arguments& arguments) {
  const std::string path = arguments.Has("--output") ? arguments.Text("--output") : "-";
  if (path == "-" && arguments.Has("--json"))
    return InvalidArgument("--json needs standard output; give --output FILE");
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const v1::Audience audience,
                   client.GetAudience(Named<v1::GetAudienceRequest>(arguments)));
  OutputFile file;
  RETURN_IF_ERROR(file.Open(path));
  RETURN_IF_ERROR(file.Write(fmt::format("{}\nnode,weight\n", kGuardNote)));
  RETURN_IF_ERROR(client.ExportAudience(
      Named<v1::ExportAudienceRequest>(arguments), [&](const v1::AudienceChunk& chunk) {
        std::string rows;
        for (int i = 0; i < chunk.user_ids_size(); ++i)
          rows += fmt::format("{},{}\n", CsvCell(chunk.user_ids(i)),
                              chunk.weights().empty() ? 1 : chunk.weights(i));
        return file.Write(rows);
      }));
  RETURN_IF_ERROR(file.Commit());
  return path == "-" ? absl::OkStatus() : ShowAudience(arguments, audience);
}

absl::Status ListAudiences(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  ASSIGN_OR_RETURN(const auto list, ListAll(client, &Client::ListAudiences));
  return arguments.Show(list, [&] {
    std::vector<TableRow> rows = {{"AUDIENCE", "USERS", "TOTAL WEIGHT", "CREATED"}};
    for (const v1::Audience& audience : list.audiences()) {
      rows.push_back({audience.name(), Count(audience.user_count()),
                      Amount(audience.total_weight()), Time(audience.create_time())});
    }
    PrintTable("lrrl", rows);
  });
}

absl::Status DeleteAudience(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const Client client, arguments.Connect());
  RETURN_IF_ERROR(client.DeleteAudience(Named<v1::DeleteAudienceRequest>(arguments)));
  return arguments.ShowDeleted();
}

}  // namespace

void AddAudienceCommands(Commands& commands) {
  const Parameter name = {"NAME", Kind::kText, "The audience's name", true};
  commands.push_back(
      {"audience create",
       "Store a list of users, for plans to count, seed or leave out",
       {"customers ids.txt", "germany users.csv --where country=DE"},
       {name,
        {"FILE", Kind::kPaths, "One user a row, or a table of users", true},
        {"--where", Kind::kList,
         "COLUMN=VALUE or COLUMN!=VALUE; several values for one column mean any"},
        {"--weight-column", Kind::kText, "What each user is worth: a header, or a number from 1"}},
       CreateAudience});
  AddTextParameters(commands.back());
  commands.push_back({"audience get", "Describe an audience", {"germany"}, {name}, GetAudience});
  commands.push_back({"audience export",
                      "Write an audience as CSV",
                      {"germany -o germany.csv"},
                      {name, {"-o,--output", Kind::kPath, "Default: standard output"}},
                      ExportAudience});
  commands.push_back({"audience list", "List audiences", {""}, {}, ListAudiences});
  commands.push_back({"audience delete",
                      "Delete an audience that no plan uses",
                      {"germany"},
                      {name},
                      DeleteAudience});
}

}  // namespace trueseed
