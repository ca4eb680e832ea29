#include "engine/formats/convert/convert.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "engine/formats/colmap/export.h"
#include "engine/formats/convert/bal_export.h"
#include "engine/formats/convert/project_export.h"
#include "engine/formats/dna/dna.h"
#include "engine/formats/isis/network/network_file.h"
#include "engine/formats/project/project_reader.h"
#include "engine/formats/text/output_file.h"
#include "quire/error.h"
#include "storage/error.h"
#include "storage/machine.h"

namespace quire {
namespace {

constexpr const char* kOnEllipsoid = "a network on an ellipsoid cannot be converted; adjust it as it is";

/// A pager on a folder of its own, which goes with it.
class ConversionPager {
 public:
  ConversionPager(const std::filesystem::path& parent, std::size_t memory)
      : folder_{parent / fmt::format(".quire-convert-{}", ::getpid())},
        store_(folder_.path),
        budget_(memory),
        pager_(store_, budget_) {
    make_folder(folder_.path);
  }
  Pager& get() { return pager_; }

 private:
  struct Folder {
    ~Folder() {
      std::error_code ignored;
      std::filesystem::remove_all(path, ignored);
    }
    std::filesystem::path path;
  };
  Folder folder_;
  BlockStore store_;
  MemoryBudget budget_;
  Pager pager_;
};

/// Counts what passes on its way to an export.
class ConversionTally : public ForwardingSink {
 public:
  ConversionTally(RecordSink& next, Pager& pager) : ForwardingSink(next), pager_(pager) {}
  void add(const PointRecord& point) override {
    ++counts.listed_points;
    next_.add(point);
  }
  void add(const RayRecord& ray) override {
    ++counts.rays;
    next_.add(ray);
  }
  Pager* pager() const override { return &pager_; }
  void page(MeasurementList& measurements) override { measurements.page_into(pager_); }

  Converted counts;

 private:
  Pager& pager_;
};

void refuse_unsafe_destination(const Input& input, const std::filesystem::path& destination, InputFormat format) {
  const auto refuse = [&](const std::string& cause) { throw InputError(destination.string(), 0, cause); };
  std::error_code absent;
  const bool wants_file = format == InputFormat::bal;
  if (std::filesystem::exists(destination, absent) &&
      !(wants_file ? std::filesystem::is_regular_file(destination) : std::filesystem::is_directory(destination))) {
    refuse(fmt::format("this exists, and is not the {} that the format needs", wants_file ? "file" : "folder"));
  }
  const auto same = [&](const std::filesystem::path& a, const std::filesystem::path& b) {
    return std::filesystem::equivalent(a, b, absent);
  };
  for (const std::filesystem::path& file : input.files) {
    // A single file may lie in the destination folder, unless it has the name of something that is written there.
    const std::filesystem::path real = std::filesystem::canonical(file);
    const std::string name = real.filename().string(), stem = name.substr(0, name.find('.'));
    constexpr std::string_view kWritten[] = {"cameras", "images",   "mounts", "points", "observations",
                                             "project", "points3D", "rigs",   "frames"};
    const bool in_the_way =
        same(real.parent_path(), destination) && std::count(std::begin(kWritten), std::end(kWritten), stem) > 0;
    if (in_the_way || same(input.path, destination) || same(file, destination) ||
        same(file, bal_ids_file(destination))) {
      refuse("this would overwrite the input; choose another destination");
    }
  }
  if (format != InputFormat::project) return;
  for (const std::filesystem::path& file : project_files(destination)) {
    if (ProjectExport::replaces(file.filename().string())) continue;
    refuse(fmt::format("{} is there, and would become part of the new project; choose an empty folder",
                       file.filename().string()));
  }
}

}  // namespace

Converted convert(const std::filesystem::path& input, const std::filesystem::path& destination,
                  const ConvertOptions& options) try {
  if (options.to == InputFormat::bundler) throw InputError("Bundler files are read, but not written");
  if (destination.empty()) throw InputError("the destination has no name");
  if (std::filesystem::is_regular_file(input) && isis::is_control_network(input))
    throw InputError(input.string(), 0, "no other format can hold the cameras of an ISIS network; adjust it as it is");
  if (is_dna(input)) throw InputError(input.string(), 0, kOnEllipsoid);
  const Input found = find_input(input, options.read);
  refuse_unsafe_destination(found, destination, options.to);
  std::filesystem::path parent = std::filesystem::absolute(destination);
  if (!std::filesystem::is_directory(parent)) parent = (parent / "").parent_path().parent_path();
  ConversionPager pager(parent, options.memory > 0 ? options.memory : available_memory_bytes() / 2);
  const MemoryBudget::InUse in_use(pager.get().budget());

  const auto run = [&](auto&& target, auto... more) {
    ConversionTally tally(target, pager.get());
    const Network network = read_input(found, reading_for_export(found, options.to, options.read, tally), tally);
    if (network.globe.is_ellipsoid()) throw InputError(input.string(), 0, kOnEllipsoid);
    target.write(network, destination, more...);
    tally.counts.images = network.images.size();
    tally.counts.measurements = network.measurements.size();
    return tally.counts;
  };
  if (options.to == InputFormat::project) return run(ProjectExport(pager.get(), options.on_warning));
  if (options.to == InputFormat::bal) return run(BalExport(pager.get(), options.on_warning), options.split_cameras);
  return run(ColmapExport(pager.get(), options.on_warning), options.to == InputFormat::colmap_binary);
} catch (const StorageError& error) {
  throw MachineError(error.what());
}

}  // namespace quire
