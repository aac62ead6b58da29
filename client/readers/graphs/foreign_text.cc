#include <re2/re2.h>

#include <array>

#include "client/readers/graphs/foreign_formats.h"

namespace trueseed {
namespace {

struct Marked {
  const char* start;  // a pattern, matched after any blank lines and # or % comments
  const char* name;
  const char* remedy;
};

constexpr auto kMarked = std::to_array<Marked>({
    {R"((?s)(<[?!].*?)?<gexf)", "GEXF",
     "export GraphML or CSV instead, or use networkx.write_graphml(networkx.read_gexf(FILE), OUT)"},
    {R"((?i)<(!doctype html|html|table))", "HTML", "copy its table to a CSV file"},
    {R"(<\?xml|<!DOCTYPE|<graph[ >])", "XML of another kind than GraphML",
     "export GraphML or CSV instead"},
    {R"(%PDF-)", "a PDF", "export the edges as CSV"},
    {R"((?i)nodedef>)", "GDF", "open it in Gephi, and export GraphML or CSV"},
    {R"((?i)dl[\s,]+n\s*=)", "UCINET's DL", "export Pajek or CSV instead"},
    {R"((?is)(/\*.*?\*/\s*|//[^\n]*\s*)*(strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{)",
     "Graphviz's DOT", "convert it with `gv2gml FILE`"},
    {R"((c([ \t].*)?\s*\n)*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s*\n)", "DIMACS",
     "convert it with awk '$1 == \"a\" || $1 == \"e\" { print $2, $3, $4 }', and give --undirected "
     "if its lines start with e"},
    {R"((?i)(--.*\s*|/\*.*\s*)*(insert into |create table |drop table |pragma |begin transaction|)"
     R"(set \w+ (= )?\S+;|lock tables |copy \S+ .*from stdin))",
     "an SQL script", "load it, and export the table of edges as CSV"},
    {R"([\[{]\s*\([^()\n]+,[^()\n]+\)|\([^()\t\n]+,([^()\t\n]|\(.*\))+\),?[ \t]*(\r|\n|$)|\['|\{'|\{\d+: )",
     "Python's tuples, lists or dictionaries as text",
     "write them with csv.writer(OUT).writerows(edges) or networkx.write_edgelist"},
    {"\xE2\x94\x8C|\xE2\x95\x92|\xE2\x95\xAD|shape: \\(", "a table drawn for a terminal",
     "have its program write CSV"},
});

}  // namespace

absl::Status RefuseForeignText(std::string_view head) {
  static const RE2 comments(R"(\s*([#%]([^P\r\n][^\r\n]*)?[\r\n]\s*)*)", RE2::Latin1);
  re2::StringPiece body(head.data(), head.size());
  RE2::Consume(&body, comments);
  if (!body.empty() && body[0] >= '0' && body[0] <= '9') return absl::OkStatus();
  for (const Marked& format : kMarked) {
    if (re2::StringPiece rest = body; RE2::Consume(&rest, RE2(format.start, RE2::Latin1)))
      return InvalidArgument("this is {}, not an edge list; {}", format.name, format.remedy);
  }
  return absl::OkStatus();
}

}  // namespace trueseed
