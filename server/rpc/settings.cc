#include "server/rpc/settings.h"

#include <absl/strings/ascii.h>
#include <absl/strings/numbers.h>
#include <absl/strings/str_replace.h>
#include <absl/time/time.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <cstdlib>
#include <filesystem>
#include <string_view>

#include "server/base/duration.h"
#include "server/base/machine.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

// CLI11 lets a config file override the environment. Giving each variable as a flag, unless that
// flag is there already, puts the environment above the file.
std::vector<std::string> WithEnvironment(const CLI::App& app, std::vector<std::string> words) {
  for (const CLI::Option* option : app.get_options()) {
    const std::string flag = "--" + option->get_single_name();
    if (flag == "--help" || flag == "--version") continue;
    const std::string variable =
        "TRUESEED_" + absl::AsciiStrToUpper(absl::StrReplaceAll(flag.substr(2), {{"-", "_"}}));
    const char* value = std::getenv(variable.c_str());
    const bool given = std::ranges::any_of(words, [&](const std::string& word) {
      return word == flag || word.starts_with(flag + "=");
    });
    if (value != nullptr && *value != '\0' && !given) words.push_back(flag + "=" + value);
  }
  return words;
}

// The flags that need more than CLI11's conversions.
struct Texts {
  std::string memory_limit;
  std::string backup_dir;
  std::string backup_every;
  std::string prune_older_than;
  std::string prune_every;
  std::string keep_events;
  std::string restore;
};

void AddDuration(CLI::App& app, const std::string& flag, std::chrono::milliseconds& value,
                 const std::string& help) {
  const auto convert = [flag, &value](const std::string& text) {
    const absl::Duration duration = ParseDuration(flag, text).value_or(absl::ZeroDuration());
    if (duration < absl::Milliseconds(100) || duration > absl::Hours(24)) {
      throw CLI::ValidationError(
          fmt::format("{} is {}; give a duration from 100ms to 24h", flag, Quoted(text)));
    }
    value = absl::ToChronoMilliseconds(duration);
  };
  app.add_option_function<std::string>(flag, convert, help)
      ->default_str(absl::FormatDuration(absl::FromChrono(value)));
}

absl::StatusOr<std::chrono::seconds> WholeSeconds(const char* flag, const std::string& text) {
  ASSIGN_OR_RETURN(const absl::Duration duration, ParseDuration(flag, text));
  if (duration >= absl::Seconds(1)) return absl::ToChronoSeconds(duration);
  return InvalidArgument("{} is {}; give a duration from 1s, such as 6h", flag, Quoted(text));
}

absl::Status Convert(const Texts& texts, Settings& settings) {
  ASSIGN_OR_RETURN(settings.memory_limit, ParseMemoryLimit(texts.memory_limit));
  // RocksDB opens a backup only by an absolute path.
  if (!texts.backup_dir.empty())
    settings.backups.directory = std::filesystem::absolute(texts.backup_dir);
  if (texts.backup_dir.empty() && !(texts.backup_every.empty() && texts.restore.empty())) {
    return InvalidArgument("--backup-every and --restore need --backup-dir");
  }
  if (texts.backup_dir.empty() && settings.claim_backup_dir)
    return InvalidArgument("--claim-backup-dir needs --backup-dir, with the directory to move to");
  if (!texts.backup_every.empty()) {
    ASSIGN_OR_RETURN(settings.backups.every, WholeSeconds("--backup-every", texts.backup_every));
  }
  if (!texts.prune_older_than.empty()) {
    ASSIGN_OR_RETURN(settings.pruning.older_than,
                     WholeSeconds("--prune-older-than", texts.prune_older_than));
  }
  if (!texts.prune_every.empty()) {
    if (!settings.pruning.older_than)
      return InvalidArgument("--prune-every needs --prune-older-than");
    ASSIGN_OR_RETURN(settings.pruning.every, WholeSeconds("--prune-every", texts.prune_every));
  }
  if (!texts.keep_events.empty()) {
    ASSIGN_OR_RETURN(settings.event_lifetime, WholeSeconds("--keep-events", texts.keep_events));
  }
  if (texts.restore.empty()) return absl::OkStatus();
  uint32_t& id = settings.restore.emplace();
  if (texts.restore == "latest" || (absl::SimpleAtoi(texts.restore, &id) && id > 0))
    return absl::OkStatus();
  return InvalidArgument("--restore is {}; give a backup's id, or latest", Quoted(texts.restore));
}

void Declare(CLI::App& app, Settings& settings, Texts& texts) {
  app.option_defaults()->always_capture_default();
  app.set_version_flag("--version", "trueseed-server " TRUESEED_VERSION);
  app.set_config("--config", "", "A file of lines `flag-name = value`");
  app.allow_config_extras(CLI::config_extras_mode::error);
  app.add_option("--data-dir", settings.data_dir, "The store and operator.token")->required();
  app.add_option("--listen", settings.listen, "HOST:PORT for gRPC");
  app.add_option("--metrics-listen", settings.metrics_listen, "HOST:PORT for /metrics");
  app.add_option("--http-listen", settings.http_listen,
                 "HOST:PORT for JSON over HTTP, such as 127.0.0.1:7462; off by default");
  app.add_option("--threads", settings.threads, "Threads for planning")->check(CLI::Range(1, 1024));
  app.add_option("--memory-limit", texts.memory_limit,
                 "For graphs and samples, such as 8GiB; by default 3/4 of what there is");
  app.add_option("--log-level", settings.log_level, "debug, info, warning or error");
  app.add_option("--tls-cert", settings.tls_cert,
                 "The server's certificate chain, in PEM. SIGHUP reloads it");
  app.add_option("--tls-key", settings.tls_key, "Its private key, in PEM");
  app.add_option("--tls-client-ca", settings.tls_client_ca,
                 "Require client certificates signed by these");
  app.add_flag("--allow-plaintext", settings.allow_plaintext, "Serve without TLS beyond loopback");
  app.add_flag("--allow-plaintext-metrics", settings.allow_plaintext_metrics,
               "The same, for /metrics only");
  const CLI::Range positive(1, 1'000'000'000);
  app.add_option("--advertiser-rate", settings.limits.advertiser_rate,
                 "Calls a second for each advertiser")
      ->check(positive);
  app.add_option("--max-calls", settings.limits.max_calls,
                 "Calls at once for the operator, and for all advertisers")
      ->check(positive);
  app.add_option("--max-uploads", settings.limits.max_uploads,
                 "Uploads and other heavy calls at once")
      ->check(positive);
  app.add_option("--max-waiting", settings.limits.max_waiting,
                 "Calls that wait, for the operator, and for all advertisers")
      ->check(positive);
  app.add_option("--max-http-connections", settings.max_http_connections,
                 "HTTP connections at once")
      ->check(positive);
  AddDuration(app, "--idle-timeout", settings.idle_timeout,
              "Close a connection that has had no call for this long");
  AddDuration(app, "--stall-timeout", settings.limits.stall_timeout,
              "End a stream whose client holds up one message for this long");
  AddDuration(app, "--watch-interval", settings.watch_interval,
              "Send a watched round again this often, so that proxies keep the stream");
  app.add_option("--backup-dir", texts.backup_dir,
                 "Where backups and the journal go. Each store needs its own");
  app.add_option("--backup-every", texts.backup_every, "Make a backup this often, such as 6h");
  app.add_option("--backups-kept", settings.backups.kept, "Delete all but so many of the newest")
      ->check(positive);
  app.add_option("--prune-older-than", texts.prune_older_than,
                 "Prune by the clock, at this age, such as 30d");
  app.add_option("--prune-every", texts.prune_every, "How often (default 1d)");
  app.add_option("--keep-events", texts.keep_events, "Delete events at this age (default 90d)");
  app.add_option("--restore", texts.restore,
                 "Restore this backup, or latest, into an empty --data-dir, and exit");
  app.add_flag("--with-journal", settings.with_journal,
               "With --restore ID: add the changes since that backup, as latest does")
      ->needs("--restore");
  app.add_flag("--claim-backup-dir", settings.claim_backup_dir,
               "Move the store to a new, empty --backup-dir: make a first backup there, and exit")
      ->excludes("--restore");
  app.footer(
      "Each flag can also come from the environment, as TRUESEED_DATA_DIR and so on, or from the\n"
      "config file. A flag beats the environment, which beats the file.\n\n"
      "Example:\n  trueseed-server --data-dir data --memory-limit 8GiB");
}

}  // namespace

absl::StatusOr<std::optional<Settings>> ReadSettings(int argc, char** argv) {
  Settings settings;
  settings.threads = DefaultThreads();
  Texts texts;
  CLI::App app("Picks the users whose word of mouth reaches furthest, and splits them truthfully.",
               "trueseed-server");
  Declare(app, settings, texts);
  try {
    std::vector<std::string> words = WithEnvironment(app, {argv + 1, argv + argc});
    std::ranges::reverse(words);  // as CLI11 wants them
    app.parse(words);
  } catch (const CLI::Success& asked) {
    app.exit(asked);
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    return InvalidArgument("{}; see --help", Printable(error.what()));
  }
  RETURN_IF_ERROR(Convert(texts, settings));
  return settings;
}

}  // namespace trueseed
