#include "tests/support/results.h"

#include <fmt/format.h>
#include <sys/wait.h>

#include <algorithm>
#include <cstdio>
#include <sstream>

#include "engine/commands/adjust/adjustment.h"

namespace quire::test {
namespace {

std::vector<std::string> split_csv_line(const std::string& line) {
  std::vector<std::string> cells(1);
  bool quoted = false;
  for (std::size_t i = 0; i < line.size(); ++i) {
    if (line[i] == '"' && !(quoted && line[i + 1] == '"')) {
      quoted = !quoted;
    } else if (line[i] == ',' && !quoted) {
      cells.emplace_back();
    } else {
      cells.back() += line[i];
      i += line[i] == '"';
    }
  }
  return cells;
}

}  // namespace

double CsvRecord::operator()(const std::string& column) const {
  return at(column).empty() ? kAbsent : std::stod(at(column));
}

std::vector<CsvRecord> read_csv(const std::filesystem::path& path) {
  std::istringstream text(read_file(path));
  std::string line;
  std::getline(text, line);
  const std::vector<std::string> header = split_csv_line(line);
  std::vector<CsvRecord> rows;
  while (std::getline(text, line)) {
    const std::vector<std::string> cells = split_csv_line(line);
    if (cells.size() != header.size())
      throw std::runtime_error(path.string() + " has a row of the wrong length: " + line);
    rows.emplace_back();
    for (std::size_t i = 0; i < header.size(); ++i) rows.back()[header[i]] = cells[i];
  }
  return rows;
}

std::map<std::string, CsvRecord> read_csv_by(const std::filesystem::path& path, const std::vector<std::string>& key) {
  std::map<std::string, CsvRecord> rows;
  for (CsvRecord& row : read_csv(path)) {
    std::string name;
    for (const std::string& column : key) name += (&column == key.data() ? "" : "/") + row.at(column);
    rows[name] = std::move(row);
  }
  return rows;
}

void add_to(CsvRecord& row, const std::string& column, double amount) {
  row[column] = fmt::format("{}", row(column) + amount);
}

void append_row(const std::filesystem::path& path, const CsvRecord& cells) {
  const std::string text = read_file(path);
  std::string row;
  for (const std::string& column : split_csv_line(text.substr(0, text.find('\n'))))
    row += (cells.contains(column) ? cells.at(column) : "") + ",";
  row.back() = '\n';
  write_file(path, text + row);
}

std::string rays_text(const std::vector<CsvRecord>& rays) {
  std::string text = "image,point,x,y,sigma\n";
  for (const CsvRecord& ray : rays) {
    for (const char* column : {"image", "point", "x", "y", "sigma"}) text += ray.at(column) + ",";
    text.back() = '\n';
  }
  return text;
}

std::map<std::string, std::string> tables_in(const std::filesystem::path& folder) {
  std::map<std::string, std::string> tables;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    const std::filesystem::path extension = entry.path().extension();
    if (extension == ".csv" || extension == ".ply" || extension == ".mtx")
      tables[entry.path().filename()] = read_file(entry.path());
  }
  return tables;
}

Options test_options() {
  Options options;
  options.memory = 64 * kGiB;
  options.threads = 2;
  options.device = "cpu";
  return options;
}

Options with_snooping() {
  Options options = test_options();
  options.snoop = true;
  return options;
}

Summary run_adjustment(const std::filesystem::path& input, const std::filesystem::path& out, const Options& options,
                       const TestHooks& hooks) {
  return adjust(input, out, options, hooks);
}

bool has_finding(const Summary& summary, std::string_view kind) {
  return std::ranges::count(summary.findings, kind, &Finding::kind) > 0;
}

TestHooks finest_paging() {
  TestHooks hooks;
  hooks.tuning = {.strip_observations = 40,
                  .batch_strips = 2,
                  .page_bytes = 1,
                  .panel_width = 1,
                  .window_bytes = 1,
                  .cache_bytes = 0};
  return hooks;
}

SimulateOptions small_block(std::uint64_t seed) {
  SimulateOptions options;
  options.seed = seed;
  options.images = 9;
  options.points = 70;
  options.rays = 4;
  options.cover = 5;
  return options;
}

Finished run_shell(const std::string& command, const std::filesystem::path& folder) {
  const std::string line = "cd '" + folder.string() + "' && PATH='" +
                           std::filesystem::path(QUIRE_PROGRAM).parent_path().string() + "':$PATH && { " + command +
                           "\n} 2>&1";
  FILE* pipe = popen(line.c_str(), "r");
  if (pipe == nullptr) throw std::runtime_error("cannot start a shell");
  Finished finished{};
  for (int c = 0; (c = std::fgetc(pipe)) != EOF;) finished.output += static_cast<char>(c);
  const int status = pclose(pipe);
  finished.status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  return finished;
}

}  // namespace quire::test
