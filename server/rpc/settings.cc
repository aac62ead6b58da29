#include "server/rpc/settings.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <cstdlib>
#include <string_view>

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

void Declare(CLI::App& app, Settings& settings, std::string& memory_limit) {
  app.option_defaults()->always_capture_default();
  app.set_version_flag("--version", "trueseed-server " TRUESEED_VERSION);
  app.set_config("--config", "", "A file of lines `flag-name = value`");
  app.allow_config_extras(CLI::config_extras_mode::error);
  app.add_option("--data-dir", settings.data_dir, "The store and operator.token")->required();
  app.add_option("--listen", settings.listen, "HOST:PORT for gRPC");
  app.add_option("--metrics-listen", settings.metrics_listen, "HOST:PORT for /metrics");
  app.add_option("--threads", settings.threads, "Threads for planning")->check(CLI::Range(1, 1024));
  app.add_option("--memory-limit", memory_limit,
                 "For graphs and samples, such as 8GiB; by default 3/4 of what there is");
  app.add_option("--log-level", settings.log_level, "debug, info, warning or error");
  app.add_option("--tls-cert", settings.tls_cert, "The server's certificate chain, in PEM");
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
  app.footer(
      "Each flag can also come from the environment, as TRUESEED_DATA_DIR and so on, or from the\n"
      "config file. A flag beats the environment, which beats the file.\n\n"
      "Example:\n  trueseed-server --data-dir data --memory-limit 8GiB");
}

}  // namespace

absl::StatusOr<std::optional<Settings>> ReadSettings(int argc, char** argv) {
  Settings settings;
  settings.threads = DefaultThreads();
  std::string memory_limit;
  CLI::App app("Picks the users whose word of mouth reaches furthest, and splits them truthfully.",
               "trueseed-server");
  Declare(app, settings, memory_limit);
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
  ASSIGN_OR_RETURN(settings.memory_limit, ParseMemoryLimit(memory_limit));
  return settings;
}

}  // namespace trueseed
