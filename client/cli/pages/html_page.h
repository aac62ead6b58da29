// The frame of a page that stands alone, with no script and nothing to fetch.
#pragma once

#include <string>
#include <string_view>

namespace trueseed {

inline constexpr std::string_view kGrey = "#9aa3ad";

// All three texts are HTML.
std::string Section(std::string_view title, std::string_view lead, std::string_view body,
                    bool wide);

// `title` is plain text, and the others are HTML.
std::string HtmlPage(std::string_view title, std::string_view lead, std::string_view sections,
                     std::string_view footer);

}  // namespace trueseed
