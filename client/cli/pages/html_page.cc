#include "client/cli/pages/html_page.h"

#include <fmt/core.h>

#include "client/cli/pages/svg_chart.h"

namespace trueseed {
namespace {

constexpr std::string_view kStyle = R"(
body{font:15px/1.45 system-ui,sans-serif;color:#1d2329;background:#f4f5f7;max-width:1120px;margin:0 auto;padding:20px}
h1{margin:0;font-size:26px}h2{margin:0 0 2px;font-size:17px}summary{margin:6px 0;font-weight:600}
p{margin:0 0 10px;color:#525b66}
main{display:grid;gap:14px;grid-template-columns:repeat(auto-fit,minmax(min(440px,100%),1fr))}
section{background:#fff;border:1px solid #dfe3e8;border-radius:8px;padding:16px;overflow-x:auto}
.wide{grid-column:1/-1}.verdict{font-weight:600;color:#00704f}.verdict.bad{color:#b3261e}
table{border-collapse:collapse;width:100%;font-variant-numeric:tabular-nums}
th,td{padding:5px 10px;text-align:right;border-top:1px solid #eceef1}th{color:#525b66;font-weight:500;border:0}
th:first-child,td:first-child{text-align:left;padding-left:0}
svg{width:100%;max-height:340px;font-size:12px;fill:#525b66}.grid{stroke:#e6e9ed}polyline{fill:none;stroke-width:2}
.legend{margin:4px 0 0}.legend span{margin-right:16px;white-space:nowrap}
.legend i{display:inline-block;width:20px;margin-right:6px;vertical-align:middle}
td.bars{width:45%}.bars div{height:8px;margin:2px 0;border-radius:2px}
ul{list-style:none;margin:0;padding:0;display:flex;flex-wrap:wrap;gap:4px}
li,code{font:13px ui-monospace,monospace;overflow-wrap:anywhere}
li{background:#eef1f4;border-radius:4px;padding:2px 7px;white-space:pre-wrap;unicode-bidi:isolate}
li small{color:#525b66;unicode-bidi:isolate}
.many{display:grid;gap:4px 18px;grid-template-columns:repeat(auto-fill,minmax(130px,1fr));overflow-wrap:anywhere}
footer{margin-top:14px;color:#525b66;font-size:13px}
)";

}  // namespace

std::string Section(std::string_view title, std::string_view lead, std::string_view body,
                    bool wide) {
  return fmt::format("<section{}><h2>{}</h2><p>{}</p>\n{}</section>\n",
                     wide ? " class=\"wide\"" : "", title, lead, body);
}

std::string HtmlPage(std::string_view title, std::string_view lead, std::string_view sections,
                     std::string_view footer) {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{0}</title><style>{1}</style></head>
<body><h1>{0}</h1><p>{2}</p>
<main>{3}</main>
<footer>{4}</footer></body></html>
)",
                     Html(title), kStyle, lead, sections, footer);
}

}  // namespace trueseed
