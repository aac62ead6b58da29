#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace trueseed {

// `text` as it must be written in HTML to stay text, in an element or a quoted attribute.
std::string Html(std::string_view text);

// The colour of the n-th series. The palette is Okabe and Ito's, for colour-blind readers.
std::string_view SeriesColour(size_t index);

struct Series {
  std::string label;
  std::string_view colour;
  int first_x = 0;  // the values are at whole numbers from here on
  std::vector<double> values;
  bool dashed = false;
  int dot_at = -1;         // an x to mark, if any
  double x_step = 1;       // what a step between those stands for
  std::vector<double> xs;  // or what each of them stands for, from 0

  double X(size_t at) const { return xs.empty() ? static_cast<double>(at) * x_step : xs.at(at); }
};

// A line chart from the origin, as inline SVG with a legend.
std::string LineChart(std::string_view x_title, std::string_view y_title,
                      const std::vector<Series>& series);

// A small chart for each series, on its own scale, with its last point in words.
std::string Sparklines(const std::vector<Series>& series);

}  // namespace trueseed
