#include "engine/formats/model_writer.h"

#include <fmt/format.h>

#include "engine/formats/bal/write_back.h"
#include "engine/formats/colmap/write_back.h"
#include "engine/formats/text/output_file.h"
#include "quire/error.h"

namespace quire {
namespace {

void describe_model_frame(const Georeference& georeference, const std::filesystem::path& path) {
  std::error_code ignored;
  std::filesystem::remove(path, ignored);
  if (georeference.system.empty()) return;
  OutputFile file(path);
  const auto [x, y, z] = georeference.origin;
  file.write(
      fmt::format("# The model is in metres east, north and up of this geocentric origin, on the datum of the system.\n"
                  "origin {} {} {}\nsystem {}\n",
                  x, y, z, georeference.system));
  file.close();
}

}  // namespace

ModelWriter::ModelWriter(Input input, Pager& pager, const ReadOptions& options)
    : input_(std::move(input)), pager_(pager) {
  if (input_.format == InputFormat::opensfm) {
    folder_ = std::make_unique<opensfm::FolderWriter>(input_.path, options, pager);
  } else {
    points_ = std::make_unique<AdjustedPoints>(pager);
  }
}

void ModelWriter::write(const Network& network, const std::filesystem::path& folder, const Workers& workers,
                        const std::function<void(std::uint64_t)>& on_progress) {
  const bool is_colmap = input_.format == InputFormat::colmap_binary || input_.format == InputFormat::colmap_text;
  std::error_code ignored;
  if (std::filesystem::equivalent(folder, input_.points_file.parent_path(), ignored)) {
    throw InputError(folder.string(), 0, "the adjusted model would replace the input; choose another output folder");
  }
  make_folder(folder);
  if (folder_) return folder_->write(network, folder, workers, opensfm::Pulse(on_progress));
  points_->finish();
  if (is_colmap) write_back_colmap(input_.path, network, *points_, pager_, workers, folder);
  if (input_.format == InputFormat::bal)
    write_back_bal(input_.path, network, *points_, pager_, workers, folder / "problem.txt");
  if (input_.format == InputFormat::bundler)
    write_back_bundler(input_.path, network, *points_, workers, folder / "bundle.out");
  points_->seek(UINT64_MAX);  // Reading to the end frees the table.
  describe_model_frame(network.georeference, folder / "georeference.txt");
}

}  // namespace quire
