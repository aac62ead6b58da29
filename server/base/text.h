// Showing users' text safely, and sizes readably.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace trueseed {

// Bytes in the well-formed UTF-8 character that `text` starts with, or 0 if there is none.
size_t Utf8Length(std::string_view text);

bool IsUtf8(std::string_view text);

// `text` with control codes, direction overrides and malformed bytes written as escapes, so that a
// terminal or a log shows it and does not obey it.
std::string Printable(std::string_view text);

// Printable, in double quotes, and cut short if long: the form for error messages.
std::string Quoted(std::string_view text);

// The first few of some names, each quoted, and how many follow.
std::string QuotedFew(const std::vector<std::string>& names);

// Printable, and in quotes if need be: the form for a word of a command that a user may paste.
std::string ShellWord(std::string_view text);

// "512 B", "1.5 GiB".
std::string ReadableBytes(uint64_t bytes);

// Micros, in units of no stated currency: "75.50", "0.000125".
std::string Money(int64_t micros);

// Orders ids by length and then by bytes, which puts plain numbers in numeric order.
inline bool IdLess(std::string_view a, std::string_view b) {
  return a.size() != b.size() ? a.size() < b.size() : a < b;
}

}  // namespace trueseed
