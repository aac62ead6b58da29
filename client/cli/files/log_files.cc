#include "client/cli/files/log_files.h"

#include "client/readers/logs/log_table.h"

namespace trueseed {

void AddLogParameters(Command& command) {
  command.parameters.insert(
      command.parameters.end(),
      {{"--campaign-column", Kind::kText, "Its header, or its number from 1", false, true},
       {"--user-column", Kind::kText, "Likewise", false, true},
       {"--time-column", Kind::kText, "Likewise", false, true},
       {"--date-order", Kind::kText, "dmy, mdy or ymd, for dates such as 01/02/24", false, true},
       {"--time-zone", Kind::kText, "Of times that give none, such as Europe/Berlin (default UTC)",
        false, true},
       {"--time-unit", Kind::kText, "d, h, m, s, ms, us or ns, for plain numbers", false, true}});
  AddTextParameters(command);
}

absl::StatusOr<Client::LogSource> LogSourceOf(InputFiles& files, bool lengths_of_time_matter) {
  ASSIGN_OR_RETURN(FileOptions options, files.Options(/*main_file=*/true));
  options.lengths_of_time_matter = lengths_of_time_matter;
  return [&files, options](LogWriter& writer) {
    return files.ReadTable("LOG", options, [&](Input& text, FileReport& report) {
      return ReadLog(text, options, report, writer);
    });
  };
}

}  // namespace trueseed
