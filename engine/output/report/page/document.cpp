#include "engine/output/report/page/document.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine/formats/text/output_file.h"

namespace quire::report {
namespace {

constexpr std::size_t kTextWidth = 100;

const char* tone_class(Tone tone) {
  constexpr const char* kNames[] = {"plain", "good", "warn", "bad"};
  return kNames[static_cast<int>(tone)];
}

std::size_t letters(std::string_view text) {
  return std::count_if(text.begin(), text.end(), [](char c) { return (c & 0xc0) != 0x80; });
}

std::string one_line(std::string_view text) {
  std::string line(text);
  std::replace_if(
      line.begin(), line.end(), [](unsigned char c) { return c < ' '; }, ' ');
  return line;
}

std::string fact_value(const Fact& fact) {
  return fmt::format(R"(<b class="{}"{}>{}</b>)", tone_class(fact.value.tone),
                     fact.key.empty() ? "" : fmt::format(R"( data-key="{}")", escaped(fact.key)),
                     escaped(fact.value.text));
}

std::string table_cell(const Cell& cell) {
  std::string html = "<td";
  if (cell.numeric || cell.tone != Tone::plain)
    html += fmt::format(R"( class="{}{}")", cell.numeric ? "n " : "", tone_class(cell.tone));
  if (std::isfinite(cell.key)) html += fmt::format(R"( data-sort="{:.12g}")", cell.key);
  return html + ">" + escaped(cell.text) + "</td>";
}

}  // namespace

Document::Document(std::string_view title, std::string_view subject) : title_(title), subject_(subject) {
  const std::string line = one_line(title_ + ": " + subject_);
  text_ = line + "\n" + std::string(letters(line), '=') + "\n";
}

void Document::section(std::string_view title) {
  ++sections_;
  contents_ += fmt::format(R"(<a href="#s{0}">{0} {1}</a> )", sections_, escaped(title));
  html_ += fmt::format("<h2 id=\"s{0}\"><span>{0}</span> {1}</h2>\n", sections_, escaped(title));
  pending_heading_ = fmt::format("{} {}", sections_, title);
}

void Document::headline(const Statement& verdict) {
  html_ += fmt::format("<p class=\"verdict {}\">{}</p>\n", tone_class(verdict.tone), escaped(verdict.text));
  plain_heading({});
  plain(verdict.text);
}

void Document::paragraph(std::string_view text, std::string_view lead) {
  html_ += fmt::format("<p>{}{}</p>\n", lead.empty() ? "" : "<b>" + escaped(lead) + "</b> ", escaped(text));
  plain_heading({});
  plain(lead.empty() ? std::string(text) : fmt::format("{} {}", lead, text));
}

void Document::findings(std::string_view title, const std::vector<Statement>& list) {
  if (list.empty()) return;
  html_ += fmt::format(R"(<h3>{}</h3><ol class="findings">)", escaped(title));
  plain_heading(title);
  for (std::size_t i = 0; i < list.size(); ++i) {
    html_ += fmt::format("<li class=\"{}\">{}</li>\n", tone_class(list[i].tone), escaped(list[i].text));
    plain(list[i].text, fmt::format("{:>3}. ", i + 1));
  }
  html_ += "</ol>\n";
}

void Document::tiles(const std::vector<Fact>& list) {
  html_ += R"(<div class="tiles">)";
  for (const Fact& fact : list) {
    html_ += fmt::format("<div><span>{}</span>{}<small>{}</small></div>\n", escaped(fact.label), fact_value(fact),
                         escaped(fact.note));
  }
  html_ += "</div>\n";
}

void Document::facts(std::string_view title, const std::vector<Fact>& list) {
  html_ += fmt::format(R"(<div class="block"><h3>{}</h3><dl>)", escaped(title));
  plain_heading(title);
  for (const Fact& fact : list) {
    html_ += fmt::format("<div><dt>{}</dt><dd>{} {}</dd></div>\n", escaped(fact.label), fact_value(fact),
                         escaped(fact.note));
    plain(fact.value.text + " " + fact.note, fmt::format("  {:<26} ", one_line(fact.label)));
  }
  html_ += "</dl></div>\n";
}

void Document::table(const Table& table) {
  constexpr std::size_t kUnbroken = 16;
  if (table.rows.empty()) return;
  html_ += fmt::format(R"(<div class="{}"><h3>{}{}</h3><p class="note">{}</p><div class="scroll"><table><thead><tr>)",
                       table.rows.size() > kUnbroken ? "long" : "block", escaped(table.title),
                       table.rows.size() > kUnbroken ? fmt::format(" <small>{} rows</small>", table.rows.size()) : "",
                       escaped(table.note));
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    const bool numeric = i < table.rows[0].size() && table.rows[0][i].numeric;
    html_ += fmt::format("<th{}>{}</th>", numeric ? R"( class="n")" : "", escaped(table.columns[i]));
  }
  html_ += "</tr></thead><tbody>\n";
  for (const std::vector<Cell>& row : table.rows) {
    html_ += "<tr>";
    for (const Cell& cell : row) html_ += table_cell(cell);
    html_ += "</tr>\n";
  }
  html_ += "</tbody></table></div></div>\n";
  plain_heading(table.title);
  plain(table.note);
  plain_table(table);
}

void Document::figures(const std::vector<Figure>& row) {
  if (row.empty()) return;
  html_ += R"(<div class="figures">)";
  for (const Figure& one : row) {
    html_ += fmt::format("<figure><h3>{}</h3>{}<figcaption>{}</figcaption></figure>\n", escaped(one.title), one.svg,
                         escaped(one.note));
  }
  html_ += "</div>\n";
}

void Document::plain_heading(std::string_view title) {
  if (const std::string heading = std::exchange(pending_heading_, {}); !heading.empty())
    text_ += fmt::format("\n\n{}\n{}\n", heading, std::string(letters(heading), '-'));
  text_ += title.empty() ? "\n" : "\n" + one_line(title) + "\n";
}

void Document::plain(std::string_view text, std::string_view first_indent) {
  const std::string words = one_line(text);
  const std::size_t indent = letters(first_indent);
  std::size_t column = indent;
  text_ += first_indent;
  for (std::size_t at = words.find_first_not_of(' '); at != std::string::npos; at = words.find_first_not_of(' ', at)) {
    const std::string_view word = std::string_view(words).substr(at, words.find(' ', at) - at);
    if (column > indent && column + 1 + letters(word) > kTextWidth) {
      text_ += "\n" + std::string(column = indent, ' ');
    } else if (column > indent) {
      text_ += ' ';
      ++column;
    }
    text_ += word;
    column += letters(word);
    at += word.size();
  }
  text_ += '\n';
}

void Document::plain_table(const Table& table) {
  std::vector<Cell> header(table.columns.begin(), table.columns.end());
  std::vector<std::size_t> widths;
  for (std::size_t i = 0; i < header.size(); ++i) {
    header[i].numeric = i < table.rows[0].size() && table.rows[0][i].numeric;
    widths.push_back(letters(header[i].text));
    for (const std::vector<Cell>& row : table.rows) {
      if (i < row.size()) widths[i] = std::max(widths[i], letters(row[i].text));
    }
  }
  const auto line = [&](const std::vector<Cell>& row) {
    for (std::size_t i = 0; i < std::min(row.size(), widths.size()); ++i) {
      const std::string gap(widths[i] - letters(row[i].text), ' ');
      text_ += "  " + (header[i].numeric ? gap + one_line(row[i].text) : one_line(row[i].text) + gap);
    }
    text_.erase(text_.find_last_not_of(' ') + 1) += '\n';
  };
  line(header);
  std::for_each(table.rows.begin(), table.rows.end(), line);
}

void Document::write(const std::filesystem::path& folder) const {
  OutputFile page(folder / "report.html");
  page.write(fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{0}: {1}</title><style>{2}</style></head>
<body><header><p>{0}</p><h1>{1}</h1></header><nav>{3}</nav><main>
)",
                         escaped(title_), escaped(subject_), kStyle, contents_));
  page.write(html_);
  page.write(
      fmt::format("</main><footer><span>Prepared by</span><span>Checked by</span><span>Place and date</span></footer>\n"
                  "<script>{}</script></body></html>\n",
                  kScript));
  page.close();
  OutputFile text(folder / "report.txt");
  text.write(text_);
  text.close();
}

}  // namespace quire::report
