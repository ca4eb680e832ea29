// Every table of a project, in every form in which people save one, must read as the clean file does.
#include <doctest/doctest.h>
#include <zstd.h>

#include <boost/iostreams/device/back_inserter.hpp>
#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/gzip.hpp>

#include "engine/formats/text/byte_source.h"
#include "engine/formats/text/words.h"
#include "tests/formats/reading.h"
#include "tests/support/files.h"

namespace quire::test {
namespace {

using SavedForm = std::function<std::string(const std::string&)>;

template <typename Compressor>
std::string compressed_by(const std::string& text) {
  std::string packed;
  auto device = boost::iostreams::back_inserter(packed);
  Compressor compressor;
  compressor.write(device, text.data(), static_cast<std::streamsize>(text.size()));
  compressor.close(device, std::ios_base::out);
  return packed;
}

std::string compressed_by_zstd(const std::string& text) {
  std::string packed(ZSTD_compressBound(text.size()), '\0');
  packed.resize(ZSTD_compress(packed.data(), packed.size(), text.data(), text.size(), 1));
  return packed;
}

std::map<std::string, SavedForm> compressed_forms() {
  return {{".gz", compressed_by<boost::iostreams::gzip_compressor>},
          {".bz2", compressed_by<boost::iostreams::bzip2_compressor>},
          {".zst", compressed_by_zstd}};
}

std::string in_windows_1252(const std::string& text) {
  return replaced(replaced(replaced(text, "ü", "\xfc"), "ä", "\xe4"), "€", "\x80");
}

std::string in_utf16(const std::string& text, bool little_endian) {
  std::string wide;
  for (const char c : in_windows_1252(text)) {
    const char low = c == '\x80' ? '\xac' : c;
    const char high = c == '\x80' ? '\x20' : '\0';
    wide += {little_endian ? low : high, little_endian ? high : low};
  }
  return wide;
}

std::string around_cells(const std::string& text, const std::string& before, const std::string& after) {
  const std::string all = before + replaced(replaced(text, ",", after + "," + before), "\n", after + "\n" + before);
  return all.substr(0, all.size() - before.size());
}

std::string with_decimal_commas(const std::string& text, const char* delimiter) {
  return replaced(replaced(text, ",", delimiter), ".", ",");
}

std::string with_header(const std::string& text, const SavedForm& change) {
  return change(text.substr(0, text.find('\n'))) + text.substr(text.find('\n'));
}

std::string with_columns(const std::string& text, const std::string& names, const std::string& cells) {
  const std::size_t body = text.find('\n');
  return text.substr(0, body) + names + "\n" + replaced(text.substr(body + 1), "\n", cells + "\n");
}

std::map<std::string, SavedForm> saved_forms() {
  using Text = const std::string&;
  const auto shouting = [](std::string header) {
    for (char& c : header) c = c == '_' ? ' ' : static_cast<char>(std::toupper(c));
    return header;
  };
  return {
      {"byte-order mark", [](Text t) { return "\ufeff" + t; }},
      {"UTF-16 LE", [](Text t) { return "\xff\xfe" + in_utf16(replaced(t, "\n", "\r\n"), true); }},
      {"UTF-16 BE", [](Text t) { return "\xfe\xff" + in_utf16(t, false); }},
      {"UTF-16 unmarked", [](Text t) { return in_utf16(t, true); }},
      {"Windows-1252", in_windows_1252},
      {"CRLF", [](Text t) { return replaced(t, "\n", "\r\n"); }},
      {"CR", [](Text t) { return replaced(t, "\n", "\r"); }},
      {"no last line end", [](Text t) { return t.substr(0, t.size() - 1); }},
      {"semicolons", [](Text t) { return replaced(t, ",", ";"); }},
      {"semicolons and decimal commas", [](Text t) { return "sep=;\n" + with_decimal_commas(t, ";"); }},
      {"tabs", [](Text t) { return replaced(t, ",", "\t"); }},
      {"tabs and decimal commas", [](Text t) { return with_decimal_commas(t, "\t"); }},
      {"quotes", [](Text t) { return around_cells(t, "\"", "\""); }},
      {"quoted decimal commas", [](Text t) { return replaced(around_cells(t, "\"", "\""), ".", ","); }},
      {"blanks", [](Text t) { return around_cells(t, " ", "\u00a0 "); }},
      {"header case", [=](Text t) { return with_header(t, shouting); }},
      {"header as a comment", [](Text t) { return "# " + t; }},
      {"empty rows", [](Text t) { return "\n" + replaced(t, "\n", "\n\n,,,\n \n"); }},
      {"comments", [](Text t) { return "# point, x, y\n" + replaced(t, "\n", "\n# a \"remark\n\"# one, more\",,\n"); }},
      {"title", [](Text t) { return "Point and image list,,\nCamera,2024\n\n" + t; }},
      {"extra columns", [](Text t) { return with_columns(t, ",name,sd_x,rays", ",\"two\nlines, \"\"so\"\"\",nan,3"); }},
      {"empty columns", [](Text t) { return with_columns(t, ",,", ",,"); }},
      {"empty ends cut off", [](Text t) { return replaced(replaced(t, ",,\n", "\n"), ",\n", "\n"); }},
  };
}

TEST_CASE("each table reads the same in every saved form") {
  const Scratch scratch;
  write_folder(scratch.path(), awkward_project());
  const std::string clean = WholeInput(scratch.path()).listing();
  for (const auto& entry : awkward_project()) {
    const std::string& name = entry.first;
    if (!name.ends_with(".csv")) continue;
    for (const auto& form : saved_forms()) {
      INFO(name, ": ", form.first);
      write_file(scratch / name, form.second(entry.second));
      CHECK(WholeInput(scratch.path()).listing() == clean);
    }
    write_file(scratch / name, entry.second);
  }
}

TEST_CASE("thousands of small members, as bgzip writes them, may end anywhere in a buffer") {
  for (const auto& [ending, compress] : compressed_forms()) {
    const std::string form = ending;
    CAPTURE(form);
    const Scratch scratch;
    std::string text, packed;
    for (const std::string line : {"a\n", "bc\n"}) {  // One of the two has an odd size, and so meets every offset.
      const std::string member = compress(line);
      for (int copy = 0; copy < (ending == ".bz2" ? 2000 : 70000); ++copy) text += line, packed += member;
    }
    write_file(scratch / "packed", packed);
    std::string found(text.size() + 1, '\0');
    found.resize(open_bytes(scratch / "packed")->read(found.data(), found.size()));
    CHECK((found == text));
  }
}

TEST_CASE("compressed tables read the same, also in several members, and every truncation is refused") {
  for (const auto& [ending, compress] : compressed_forms()) {
    const Scratch scratch;
    write_folder(scratch.path(), awkward_project());
    const std::string clean = WholeInput(scratch.path()).listing();
    const std::string text = read_file(scratch / "points.csv");
    const std::filesystem::path file = scratch / ("Points.csv" + ending);
    const std::string first = compress(text.substr(0, 70));
    const std::string packed = first + compress(text.substr(70));
    write_file(file, packed);
    const auto read = [&] { WholeInput input(scratch.path()); };
    CHECK_MENTIONS(refusal_of(read), "is there as well");
    std::filesystem::remove(scratch / "points.csv");
    CHECK(WholeInput(scratch.path()).listing() == clean);
    for (std::size_t size = 10; size < packed.size(); ++size) {
      if (size == first.size()) continue;
      INFO(file.filename().string(), " cut to ", size, " of ", first.size(), " and ", packed.size());
      write_file(file, packed.substr(0, size));
      CHECK_MENTIONS(refusal_of(read), "truncated or damaged");
    }
  }
}

}  // namespace
}  // namespace quire::test
