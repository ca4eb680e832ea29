// The step `gather`.
#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>

#include "engine/linear/memory_estimates.h"
#include "engine/network/import/preparation.h"
#include "engine/network/import/sorted_records.h"
#include "quire/error.h"
#include "storage/codec.h"

namespace quire {
namespace {

// It lies beside the reader, which another thread works on.
class alignas(64) Gatherer {
 public:
  Gatherer(const PreparationContext& context, const std::string& points_file)
      : context_(context), network_(context.problem.network), state_(context.state), points_file_(points_file) {
    std::size_t index_bytes = 0;
    for (const Object& object : network_.objects)
      index_bytes += object.kind == ObjectKind::point ? estimate::kIndexPerTiedPoint + object.id.size() : 0;
    context.runtime.budget().make_room(index_bytes, "for the points of the survey observations");
    for (std::uint32_t object = 0; object < network_.objects.size(); ++object) {
      if (network_.is_point(object)) tied_.emplace(network_.objects[object].id, object);
    }
  }

  void run() {
    Runtime& runtime = context_.runtime;
    SortedReader reader(runtime.pager().table(kRecordRuns), state_.runs);
    bool more = reader.next();
    // One thread merges the records of a page while another makes tracks of those before.
    std::vector<Records> pieces(runtime.workers().size());
    while (more) {
      std::size_t taken = 0;
      const auto merge = [&](int worker) {
        return more && taken++ < runtime.tuning().batch_strips && (more = take_records(reader, pieces[worker]), true);
      };
      runtime.workers().stream({merge, {}, [&](int worker) { make_page(pieces[worker]); }});
      state_.runs = reader.remaining();
      runtime.progress("gathering points", static_cast<double>(state_.records - state_.runs.records),
                       static_cast<double>(state_.records), "rows");
      runtime.commit_point();
    }
    for (std::uint32_t object = 0; object < network_.objects.size(); ++object) {
      if (!network_.is_point(object) || state_.has_track[object] != 0) continue;
      Gathered unlisted{network_.objects[object].id};
      finish(unlisted);
      if (page_.size() >= runtime.tuning().page_bytes) store();
    }
    store();
  }

 private:
  static constexpr std::size_t kObjectsPerCheck = 1024;
  // A point's rays are gathered, sorted, and copied to a track and to its page.
  static constexpr std::size_t kRayCopies = 4, kRaysPerCheck = 4096;

  struct Gathered {
    std::string id;
    std::vector<Ray> rays;
    std::vector<Moment> moments;
    std::optional<Listing> listing;
    bool compass = false;
  };

  // Each is its key, its size, and its bytes up to the next multiple of eight.
  struct alignas(64) Records : Appendable<std::uint64_t> {};

  // Whole keys, for about a page. Returns whether more follow.
  bool take_records(SortedReader& reader, Records& records) const {
    const std::size_t words = std::min(context_.runtime.tuning().page_bytes, kChunkBytes / 2) / 8;
    records.reset();
    for (std::size_t count = 1;; ++count) {
      if (count % (kRayCopies * kRaysPerCheck) == 0)
        context_.runtime.budget().make_room(2 * sizeof(std::uint64_t) * records.size(),
                                            "for a point with so many rays");
      const std::uint64_t key = reader.key();
      const std::span<const std::byte> bytes = reader.bytes();
      std::uint64_t* out = records.append(2 + (bytes.size() + 7) / 8);
      out[0] = key, out[1] = bytes.size();
      std::memcpy(out + 2, bytes.data(), bytes.size());
      if (!reader.next()) return false;
      if (records.size() > words && reader.key() != key) return true;
    }
  }

  void make_page(const Records& records) {
    for (const std::uint64_t* record = records.begin(); record != records.end();) {
      // Nearly always one id to a key.
      std::size_t used = 0;
      for (const std::uint64_t key = record[0]; record != records.end() && record[0] == key;
           record += 2 + (record[1] + 7) / 8)
        take({reinterpret_cast<const std::byte*>(record + 2), record[1]}, used);
      std::sort(points_.begin(), points_.begin() + used,
                [](const Gathered& a, const Gathered& b) { return a.id < b.id; });
      for (std::size_t i = 0; i < used; ++i) finish(points_[i]);
    }
    store();
  }

  void take(std::span<const std::byte> record, std::size_t& used) {
    const auto kind = static_cast<RecordKind>(record.back());
    const bool listing = kind == RecordKind::listing || kind == RecordKind::compass_listing;
    const std::size_t head = listing ? sizeof(Listing) : kind == RecordKind::ray ? sizeof(Ray) : sizeof(FlownRay);
    const std::string_view id(reinterpret_cast<const char*>(record.data()) + head, record.size() - head - 1);
    std::size_t index = used;
    while (index > 0 && points_[index - 1].id != id) --index;
    if (index == 0) {
      if (used == points_.size()) points_.emplace_back();
      points_[used].id = id;
      points_[used].rays.clear();
      points_[used].moments.clear();
      points_[used].listing.reset();
      points_[used].compass = false;
      index = ++used;
    }
    Gathered& point = points_[index - 1];
    if (!listing && point.rays.size() % kRaysPerCheck == kRaysPerCheck - 1)
      context_.runtime.budget().make_room(kRayCopies * sizeof(Ray) * point.rays.size(),
                                          "for a point with so many rays");
    if (!listing) point.rays.push_back(*reinterpret_cast<const Ray*>(record.data()));
    if (kind == RecordKind::flown_ray) {
      point.rays.back().moment = static_cast<std::uint16_t>(point.moments.size());
      point.moments.push_back(reinterpret_cast<const FlownRay*>(record.data())->moment);
    }
    if (!listing) return;
    const auto& entry = *reinterpret_cast<const Listing*>(record.data());
    if (point.listing) {
      throw InputError(
          points_file_, entry.line,
          fmt::format("point '{}' is listed twice, first in line {}; keep one of the two", id, point.listing->line));
    }
    point.listing = entry;
    point.compass = kind == RecordKind::compass_listing;
  }

  void check_rays(Gathered& point, bool anchored) {
    const auto by_image = [](const Ray& a, const Ray& b) { return a.image < b.image; };
    sort_stably(point.rays, by_image);
    std::size_t images = 0;
    for (std::size_t i = 0; i < point.rays.size(); ++i) {
      const std::uint32_t image = point.rays[i].image;
      ++context_.problem.rays_per_image[image];
      if (i == 0 || image != point.rays[i - 1].image) {
        ++images;
        continue;
      }
      context_.remarks.warn({"duplicate_measurement", network_.images[image].id, point.id,
                             "measured more than once in this image; every measurement is used"});
    }
    if (images != 1 || anchored) return;
    context_.remarks.warn({"single_ray", network_.images[point.rays[0].image].id, point.id,
                           "seen in only one image, so its distance is unknown"});
  }

  void finish(Gathered& point) {
    const Listing listing = point.listing.value_or(Listing{{}, 0, PointRole::tie});
    const auto& [x, y, z] = listing.position;
    const bool control =
        listing.role != PointRole::check && !(std::isnan(x.sigma) && std::isnan(y.sigma) && std::isnan(z.sigma));
    const auto tied = tied_.empty() ? tied_.end() : tied_.find(point.id);
    std::uint32_t object = tied != tied_.end() ? tied->second : kNone;
    if (object == kNone && point.rays.empty()) {
      const bool known = control || listing.role == PointRole::check;
      return context_.remarks.warn({known ? "control_not_observed" : "point_not_observed", "", point.id,
                                    "listed, but no observation uses it; it is left out"});
    }
    check_rays(point, control || object != kNone || context_.holds_radii);
    // Only an object can be fixed along some of east, north and up.
    const bool partly_held = point.compass && control && (x.fixed() + y.fixed() + z.fixed()) % 3 != 0;
    const bool crowded = point.rays.size() > context_.runtime.tuning().most_eliminated_rays && point.moments.empty();
    if (object == kNone && (crowded || partly_held)) {
      if (network_.objects.size() % kObjectsPerCheck == 0)
        context_.runtime.budget().make_room(
            estimate::kGrowthPerObject * network_.objects.size() + kObjectsPerCheck * point.id.size(),
            "for the points with very many rays");
      object = network_.add_object(ObjectKind::point, point.id, listing.position);
      state_.rays_on_points.push_back(0);
      state_.has_track.push_back(0);
    }
    if (object != kNone) {
      for (int axis = 0; axis < 3 && point.listing; ++axis) {
        network_.parameters_of(object)[axis] = {listing.position[axis].value,
                                                control ? listing.position[axis].sigma : kAbsent};
      }
      network_.objects[object].role = listing.role;
      network_.objects[object].compass |= point.compass;
      state_.rays_on_points[object] = static_cast<std::uint32_t>(point.rays.size());
      state_.has_track[object] = 1;
    }
    const Track track{{x.value, y.value, z.value}, 0, object, 0, listing.role, false, 0, point.compass};
    const Triple sigmas = {x.sigma, y.sigma, z.sigma};
    const auto write = [&](std::byte* out) { return track.write(point.rays, point.moments, sigmas, point.id, out); };
    write(page_.append(write(nullptr)));
  }

  void store() {
    if (page_.size() > 0) store_page(track_table(context_.runtime.pager()), state_.track_pages++, page_);
    page_.reset();
  }

  const PreparationContext& context_;
  Network& network_;
  Preparation& state_;
  const std::string& points_file_;
  std::unordered_map<std::string, std::uint32_t> tied_;
  std::vector<Gathered> points_;
  Appendable<std::byte> page_;
};

}  // namespace

void gather_tracks(const PreparationContext& context, const std::string& points_file) {
  Gatherer(context, points_file).run();
  context.runtime.pager().table(kRecordRuns).clear();
  context.state.runs = {};
  context.state.has_track = {};
  const Problem& problem = context.problem;
  for (std::size_t image = 0; image < problem.rays_per_image.size(); ++image) {
    if (problem.rays_per_image[image] > 0) continue;
    context.remarks.warn(
        {"image_without_points", problem.network.images[image].id, "", "no point is measured in this image"});
  }
}

}  // namespace quire
