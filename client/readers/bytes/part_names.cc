#include "client/readers/bytes/part_names.h"

#include <fnmatch.h>
#include <re2/re2.h>

#include "server/base/text.h"

namespace trueseed {
namespace {

std::string NameOf(const std::string& path) { return path.substr(path.rfind('/') + 1); }

std::string Unnumbered(const std::string& path) {
  static const RE2 packing(R"(\.(gz|bz2|xz|zst)$)", RE2::Latin1);
  static const RE2 by_letters(R"(^(x[a-z]{2}|part[-_.]?[a-z]{1,2}|(.*\..+[-_.])a[a-z])$)",
                              RE2::Latin1);
  static const RE2 numbers(R"([0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}|_copy_\d+|\d+)",
                           RE2::Latin1);
  std::string name = NameOf(path);
  RE2::Replace(&name, packing, "");
  RE2::Replace(&name, by_letters, R"(\2/)");
  RE2::GlobalReplace(&name, numbers, "/");
  while (name.ends_with("//")) name.pop_back();
  return name;
}

bool IsClutter(const std::string& path) {
  static const RE2 name(R"((?i)\.|readme|licen|copying|meta\.|thumbs\.db|desktop\.ini|manifest|)"
                        R"(_(success|started|committed|metadata|common_metadata)|.*\.crc$)",
                        RE2::Latin1);
  static const RE2 folder(R"((^|/)(__MACOSX|_temporary|_logs|_\w+_(log|metadata)|\.[^./][^/]*)/)",
                          RE2::Latin1);
  const std::string last = NameOf(path);
  re2::StringPiece rest(last);
  return RE2::Consume(&rest, name) || RE2::PartialMatch(path, folder);
}

bool AreParts(const std::string& one, const std::string& other) {
  const std::string pattern = Unnumbered(one);
  return pattern.find('/') != std::string::npos && pattern == Unnumbered(other);
}

bool IsNamed(const std::string& path, const std::string& member) {
  return path == member || path.ends_with('/' + member);
}

bool Matches(const std::string& path, const std::string& pattern) {
  return fnmatch(pattern.c_str(), path.c_str(), FNM_PATHNAME) == 0 ||
         fnmatch(("*/" + pattern).c_str(), path.c_str(), 0) == 0;
}

}  // namespace

absl::StatusOr<bool> PartChooser::Wants(const std::string& path) {
  const bool named = !member_.empty() && IsNamed(path, member_);
  if (!named && (IsClutter(path) || !(member_.empty() || Matches(path, member_)))) return false;
  if (count_++ == 0) {
    first_ = path;
  } else if (named || (member_.empty() && !AreParts(first_, path))) {
    return InvalidArgument(
        "it holds both {} and {}; choose with --member, which also takes a pattern such as '*.csv'",
        Quoted(first_), Quoted(path));
  }
  if (count_ <= kMostParts) return true;
  return ResourceExhausted("it holds more than {} parts; join them", kMostParts);
}

absl::Status PartChooser::Finish(FileReport& report) const {
  if (count_ > 1) report.Detect(fmt::format("{} parts", count_));
  if (count_ > 0) return absl::OkStatus();
  return InvalidArgument("it has no file {}", member_.empty() ? "with data" : Quoted(member_));
}

}  // namespace trueseed
