#include "server/base/machine.h"

#include <absl/strings/ascii.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "server/base/text.h"

namespace trueseed {
namespace {

// The folders of this process's control groups and of their ancestors, for a controller.
std::vector<std::filesystem::path> GroupFolders(const std::string& controller) {
  std::vector<std::filesystem::path> folders;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.starts_with("0::");
    if (!unified && line.find(':' + controller) == std::string::npos) continue;
    const std::filesystem::path mount = "/sys/fs/cgroup/" + (unified ? "" : controller);
    folders.push_back(mount);
    for (std::filesystem::path group = line.substr(line.find('/') + 1); group.has_relative_path();
         group = group.parent_path()) {
      folders.push_back(mount / group);
    }
  }
  return folders;
}

}  // namespace

uint64_t DefaultMemoryLimit() {
  uint64_t limit = static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  for (const auto& folder : GroupFolders("memory")) {
    for (const char* file : {"memory.max", "memory.limit_in_bytes"}) {
      if (uint64_t stated = 0; std::ifstream(folder / file) >> stated)
        limit = std::min(limit, stated);
    }
  }
  return limit / 4 * 3;
}

int DefaultThreads() {
  cpu_set_t allowed;
  int64_t threads = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                        ? CPU_COUNT(&allowed)
                        : sysconf(_SC_NPROCESSORS_ONLN);
  for (const auto& folder : GroupFolders("cpu")) {
    int64_t quota = 0;
    int64_t period = 0;
    if (std::ifstream(folder / "cpu.max") >> quota >> period && period > 0) {
      threads = std::min(threads, (quota + period - 1) / period);
    }
  }
  return static_cast<int>(std::max<int64_t>(threads, 1));
}

absl::StatusOr<uint64_t> ParseMemoryLimit(std::string_view text) {
  if (text.empty()) return DefaultMemoryLimit();
  double amount = 0;
  const char* const end = std::to_address(text.end());
  const char* const rest = std::from_chars(std::to_address(text.begin()), end, amount).ptr;
  const std::string unit =
      absl::AsciiStrToLower(absl::StripAsciiWhitespace(std::string(rest, end)));
  const size_t power = unit.empty() ? 0 : std::string_view("kmgt").find(unit[0]) + 1;
  const std::string suffix = unit.substr(power == 0 ? 0 : 1);
  const bool binary = suffix.empty() || (power > 0 && (suffix == "i" || suffix == "ib"));
  const double bytes = amount * std::pow(binary ? 1024 : 1000, power);
  if ((binary || suffix == "b") && bytes >= 1 << 20 && bytes < 0x1p62)
    return static_cast<uint64_t>(bytes);
  return InvalidArgument("--memory-limit {} is not a size of 1MiB or more, such as 8GiB",
                         Quoted(text));
}

}  // namespace trueseed
