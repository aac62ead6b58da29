#include "client/cli/pages/svg_chart.h"

#include <absl/strings/str_replace.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "client/cli/terminal/terminal.h"
#include "server/base/text.h"

namespace trueseed {
namespace {

constexpr double kWidth = 520;
constexpr double kHeight = 290;
constexpr double kLeft = 76;
constexpr double kRight = kWidth - 18;
constexpr double kTop = 12;
constexpr double kBottom = kHeight - 46;

// From 0 to a round number, in about five round steps.
struct Axis {
  Axis(double largest, double least_step) {
    const double rough = std::max(largest > 0 ? largest / 5 : 1, least_step);
    const double power = std::pow(10, std::floor(std::log10(rough)));
    for (const double factor : {10, 5, 2, 1})
      step = factor * power >= rough ? factor * power : step;
    steps = std::max(1, static_cast<int>(std::ceil(largest / step)));
  }

  double Place(double value, double from, double to) const {
    return from + (to - from) * value / (step * steps);
  }

  double step = 1;
  int steps = 1;
};

std::string Frame(const Axis& x, const Axis& y, std::string_view x_title,
                  std::string_view y_title) {
  std::string svg;
  for (int i = 0; i <= y.steps; ++i) {
    const double at = y.Place(i * y.step, kBottom, kTop);
    svg += fmt::format(
        R"(<path class="grid" d="M{} {:.1f}H{}"/><text x="{}" y="{:.1f}" text-anchor="end">{}</text>)",
        kLeft, at, kRight, kLeft - 8, at + 4, Amount(i * y.step));
  }
  for (int i = 0; i <= x.steps; ++i) {
    svg += fmt::format(R"(<text x="{:.1f}" y="{}" text-anchor="middle">{}</text>)",
                       x.Place(i * x.step, kLeft, kRight), kBottom + 18, Amount(i * x.step));
  }
  svg += fmt::format(R"(<text x="{}" y="{}" text-anchor="middle">{}</text>)", (kLeft + kRight) / 2,
                     kHeight - 6, Html(x_title));
  return svg +
         fmt::format(
             R"svg(<text transform="translate(12 {}) rotate(-90)" text-anchor="middle">{}</text>)svg",
             (kTop + kBottom) / 2, Html(y_title));
}

std::string Line(const Series& line, const Axis& x, const Axis& y) {
  std::string points;
  std::string dot;
  int at = line.first_x;
  for (const double value : line.values) {
    const double across = x.Place(line.X(at), kLeft, kRight);
    const double down = y.Place(value, kBottom, kTop);
    points += fmt::format("{:.1f},{:.1f} ", across, down);
    if (at++ != line.dot_at && line.values.size() > 1) continue;
    dot = fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="4.5" fill="{}"/>)", across, down,
                      line.colour);
  }
  return fmt::format(R"(<polyline points="{}" stroke="{}" stroke-dasharray="{}"/>{})", points,
                     line.colour, line.dashed ? "5 4" : "none", dot);
}

}  // namespace

std::string Html(std::string_view text) {
  return absl::StrReplaceAll(
      Printable(text),
      {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}, {"'", "&#39;"}});
}

std::string_view SeriesColour(size_t index) {
  constexpr std::array<std::string_view, 7> kPalette = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                                        "#e69f00", "#56b4e9", "#555555"};
  return kPalette[index % kPalette.size()];
}

std::string Sparklines(const std::vector<Series>& series) {
  std::string charts;
  for (const Series& line : series) {
    const double last_x = std::max<double>(1, std::ssize(line.values) - 1);
    const double top = std::max(1e-9, std::ranges::max(line.values));
    std::string points;
    for (size_t x = 0; x < line.values.size(); ++x)
      points += fmt::format("{:.1f},{:.1f} ", 2 + 156 * static_cast<double>(x) / last_x,
                            42 - 40 * line.values[x] / top);
    charts += fmt::format(
        R"(<div><bdi>{}</bdi><svg viewBox="0 0 160 44"><path class="grid" d="M2 42H158"/><polyline points="{}" stroke="{}"/></svg><p>{} at {}</p></div>)",
        Html(line.label), points, SeriesColour(0), Amount(line.values.back()),
        Amount(static_cast<double>(line.values.size() - 1) * line.x_step));
  }
  return R"(<div class="many">)" + charts + "</div>\n";
}

std::string LineChart(std::string_view x_title, std::string_view y_title,
                      const std::vector<Series>& series) {
  double largest_x = 0;
  double largest_y = 0;
  for (const Series& line : series) {
    if (line.values.empty()) continue;
    largest_x = std::max(largest_x, line.X(line.first_x + line.values.size() - 1));
    for (const double value : line.values) largest_y = std::max(largest_y, value);
  }
  const Axis x(largest_x,
               std::ranges::all_of(
                   series, [](const Series& line) { return line.x_step == 1 && line.xs.empty(); })
                   ? 1
                   : 0);
  const Axis y(largest_y, 0);
  std::string svg =
      fmt::format(R"(<svg viewBox="0 0 {} {}" role="img" aria-label="{} against {}">{})", kWidth,
                  kHeight, Html(y_title), Html(x_title), Frame(x, y, x_title, y_title));
  std::string legend;
  for (const Series& line : series) {
    svg += Line(line, x, y);
    legend += fmt::format(R"(<span><i style="border-top:3px {} {}"></i><bdi>{}</bdi></span>)",
                          line.dashed ? "dashed" : "solid", line.colour, Html(line.label));
  }
  return fmt::format("{}</svg>\n<p class=\"legend\">{}</p>\n", svg, legend);
}

}  // namespace trueseed
