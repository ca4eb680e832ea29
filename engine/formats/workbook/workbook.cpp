#include "engine/formats/workbook/workbook.h"

#include <fmt/format.h>

#include <utility>

#include "engine/formats/project/project_reader.h"
#include "engine/formats/project/survey_settings.h"
#include "engine/formats/project/vocabulary.h"
#include "engine/formats/text/output_file.h"
#include "engine/formats/text/words.h"
#include "engine/formats/workbook/sheets.h"
#include "engine/job/temporary_folder.h"
#include "engine/model/measurement_type.h"
#include "quire/error.h"

namespace quire {
namespace {

/// The sheets as a project folder, with a line for each row. As a sink, it has the warnings speak of sheets.
class UnpackedWorkbook : public ForwardingSink {
 public:
  UnpackedWorkbook(std::filesystem::path file, RecordSink& sink) : ForwardingSink(sink), file_(std::move(file)) {}
  UnpackedWorkbook(const UnpackedWorkbook&) = delete;
  ~UnpackedWorkbook() override {
    std::error_code ignored;
    std::filesystem::remove_all(folder, ignored);
  }

  void unpack() {
    const Sheets sheets(file_, next_);
    for (const Sheets::Sheet& sheet : sheets.all()) {
      std::size_t width = 0;
      sheets.for_each_row(sheet,
                          [&](std::uint64_t /*row*/, const auto& cells) { width = std::max(width, cells.size()); });
      if (width == 0) continue;
      const std::string name = file_name_of(sheet.name);
      if (!sheet_of_file_.emplace(name, sheet.name).second) {
        throw InputError(file_.string(), 0,
                         fmt::format("the sheets {} and {} name the same table; rename one",
                                     in_quotes(sheet_of_file_[name]), in_quotes(sheet.name)));
      }
      OutputFile out(folder / name);
      std::uint64_t lines = 0;
      sheets.for_each_row(sheet, [&](std::uint64_t row, const std::vector<std::string>& cells) {
        out.write(std::string(row - std::exchange(lines, row) - 1, '\n'));
        out.write((name == "project.toml" ? setting_line(cells, row) : table_line(cells, width)) + "\n");
      });
      out.close();
    }
    const std::vector<std::filesystem::path> used = project_files(folder);
    if (used.empty())
      throw InputError(
          file_.string(), 0,
          "no sheet is named like a table of a project; name them points, polar, height_differences and so on");
    for (const auto& [name, sheet] : sheet_of_file_) {
      if (std::ranges::count(used, folder / name) == 0)
        next_.warn({"ignored_file", "", "",
                    fmt::format("the sheet {} is not one of the tables, and is not read", in_quotes(sheet))});
    }
  }

  std::string in_sheets(std::string text) const {
    const std::string book = file_.filename().string();
    for (const auto& [name, sheet] : sheet_of_file_) {
      const std::string place = fmt::format("{}[{}]", book, sheet);
      text = replaced(text, (folder / name).string(), (file_.parent_path() / place).string());
      if (text.starts_with(name)) text.replace(0, name.size(), place);
    }
    return replaced(text, folder.string(), file_.string());
  }

  void warn(const Warning& warning) override {
    next_.warn({warning.kind, warning.image, warning.point, in_sheets(warning.message)});
  }

  const std::filesystem::path folder = temporary_work_folder();

 private:
  static std::string file_name_of(const std::string& sheet) {
    std::string name = lower_case(sheet.substr(0, 100));
    for (const std::string_view ending : {".csv", ".toml"}) {
      if (name.ends_with(ending)) name.resize(name.size() - ending.size());
    }
    name = join_words(split_words(name, " -_./"), "_");
    return name == "project" ? "project.toml" : name + ".csv";
  }

  static std::string table_line(const std::vector<std::string>& cells, std::size_t width) {
    std::string line;
    for (std::size_t i = 0; i < width; ++i) {
      std::string cell = i < cells.size() ? replaced(replaced(cells[i], "\n", " "), "\r", " ") : "";
      if (cell.find_first_of(",;|\t\"#") != std::string::npos) cell = '"' + replaced(cell, "\"", "\"\"") + '"';
      line += (i > 0 ? "," : "") + cell;
    }
    return line;
  }

  // A key such as instrument.direction, and its value.
  std::string setting_line(const std::vector<std::string>& cells, std::uint64_t row) const {
    const std::string key = lower_case(trim_blanks(cells[0]));
    if (key == "key" || key == "setting" || key.starts_with('#')) return "";
    if (cells.size() < 2 || key.empty() || cells[0].find_first_of("=\"'[#\r\n") != std::string::npos)
      throw InputError((folder / "project.toml").string(), row,
                       "a setting needs its key in column A and its value in column B");
    const std::string_view value = trim_blanks(cells[1]);
    return fmt::format("{} = {}", cells[0], parse_number(value) ? std::string(value) : quoted_setting(value));
  }

  std::filesystem::path file_;
  std::map<std::string, std::string> sheet_of_file_;
};

}  // namespace

Network read_workbook(const std::filesystem::path& file, const ReadOptions& options, RecordSink& sink) {
  UnpackedWorkbook book(file, sink);
  try {
    book.unpack();
    find_project(book.folder);
    Network network = read_project(book.folder, options, book);
    network.measurements.rewrite([&](std::uint32_t /*index*/, Measurement& measurement) {
      measurement.file = file_number(network, file_of(network, measurement));
      return true;
    });
    for (std::string& name : network.survey.files) name = book.in_sheets(name);
    return network;
  } catch (const InputError& error) {
    throw InputError(book.in_sheets(error.what()));
  }
}

}  // namespace quire
