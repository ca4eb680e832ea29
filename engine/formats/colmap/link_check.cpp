#include "engine/formats/colmap/link_check.h"

#include <fmt/format.h>

#include <algorithm>

#include "quire/error.h"

namespace quire::colmap {
namespace {

constexpr std::size_t kMostSampledLinks = 8192;

std::uint64_t mix_bits(std::uint64_t x) { return (x ^ (x >> 31)) * 0x9e3779b97f4a7c15; }

}  // namespace

std::uint64_t LinkCheck::Tally::add(std::uint64_t point, TrackElement element) {
  const std::uint64_t link = mix_bits(mix_bits(mix_bits(point + 1) + element.image));
  ++count;
  links += link;
  indexed += mix_bits(mix_bits(link + element.keypoint));
  return link;
}

void LinkCheck::sort_sample() {
  std::sort(sample_.begin(), sample_.end());
  sample_.erase(std::unique(sample_.begin(), sample_.end()), sample_.end());
}

void LinkCheck::add_keypoint(std::uint64_t point, TrackElement element) {
  const std::uint64_t link = keypoints_.add(point, element);
  if (link > ceiling_) return;
  sample_.push_back(link);
  if (sample_.size() < kMostSampledLinks) return;
  sort_sample();
  if (sample_.size() <= kMostSampledLinks / 2) return;
  sample_.resize(kMostSampledLinks / 2);
  ceiling_ = sample_.back();
}

void LinkCheck::add_track(std::uint64_t point, TrackElement element) {
  if (tracks_.count == 0) sort_sample();
  has_indices_ = has_indices_ || element.keypoint != 0;
  const std::uint64_t link = tracks_.add(point, element);
  if (link > ceiling_) return;
  ++tested_;
  if (!std::binary_search(sample_.begin(), sample_.end(), link)) ++unconfirmed_;
}

void LinkCheck::conclude(const Files& files, RecordSink& sink) const {
  const std::string points = files.points.filename().string();
  const bool same_links = tracks_.count == keypoints_.count && tracks_.links == keypoints_.links;
  if (same_links && tracks_.indexed == keypoints_.indexed) return;
  if (same_links && !has_indices_) {
    return sink.warn({"tracks_without_indices", "", "",
                      fmt::format("{}: every keypoint index in the tracks is 0; the keypoints name the same points in "
                                  "the same images, and are used",
                                  points)});
  }
  // A tool that edits a model may leave a stray link behind.
  if (tracks_.count < keypoints_.count && 100 * unconfirmed_ <= tested_) {
    return sink.warn({"inconsistent_tracks", "", "",
                      fmt::format("{} keypoints name a point, but the tracks list only {}; the keypoints are used, but "
                                  "check that {} is complete",
                                  keypoints_.count, tracks_.count, points)});
  }
  const std::string share =
      unconfirmed_ == 0 ? "" : fmt::format(", and confirm only {} of {} compared", tested_ - unconfirmed_, tested_);
  throw InputError(files.images.string(), 0,
                   fmt::format("its {} matched keypoints are not the {} that the tracks in {} list{}; one file is "
                               "truncated or from another model, so export the model again",
                               keypoints_.count, tracks_.count, points, share));
}

}  // namespace quire::colmap
