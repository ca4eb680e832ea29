// The step `read`.
#include <cstring>

#include "engine/network/import/preparation.h"
#include "engine/network/import/sorted_records.h"
#include "storage/codec.h"

namespace quire {
namespace {

// Equal ids have equal keys, and ids that differ only in a final number sort by it. Others may collide.
std::uint64_t id_key(std::string_view id) {
  constexpr int kNumberBits = 40;
  std::size_t stem = id.size();
  std::uint64_t number = 0;
  for (std::uint64_t place = 1; stem > 0 && id.size() - stem < 12 && id[stem - 1] >= '0' && id[stem - 1] <= '9';
       place *= 10) {
    number += place * (id[--stem] - '0');
  }
  if (stem == 0) return number;
  const std::uint64_t hash = checksum(id.data(), stem);
  if (stem == id.size()) number = hash >> (64 - kNumberBits);
  return std::uint64_t{static_cast<unsigned char>(id[0])} << 56 | (hash & 0xffff) << kNumberBits | number;
}

class SortingSink : public RecordSink {
 public:
  explicit SortingSink(const PreparationContext& context)
      : sorter(context.runtime.pager(), context.runtime.pager().table(kRecordRuns), {},
               context.runtime.workers().for_each()),
        context_(context) {}

  void add(const PointRecord& point) override {
    put(Listing{point.position, point.line, point.role}, point.id,
        point.compass ? RecordKind::compass_listing : RecordKind::listing);
  }
  void add(const RayRecord& record) override {
    const Ray ray{record.image, record.group, 0, record.measured, record.sigma};
    record.moment == nullptr ? put(ray, record.point, RecordKind::ray)
                             : put(FlownRay{ray, *record.moment}, record.point, RecordKind::flown_ray);
  }
  void warn(const Warning& warning) override { context_.remarks.warn(warning); }
  void leave_out(const Warning& ray) override { context_.remarks.left_out.add(ray); }
  void make_room(std::size_t bytes) override {
    context_.runtime.abandon_if_stopped();
    context_.runtime.budget().make_room(bytes, "for the images and stations of this network");
  }
  const Workers* workers() const override { return &context_.runtime.workers(); }
  void expect(std::size_t bytes) override { sorter.expect(bytes); }
  Pager* pager() const override { return &context_.runtime.pager(); }
  void page(MeasurementList& measurements) override { measurements.page_into(context_.runtime.pager()); }

  ExternalSorter sorter;

 private:
  template <typename T>
  void put(const T& record, std::string_view id, RecordKind kind) {
    std::byte* out = sorter.add(id_key(id), sizeof record + id.size() + 1);
    std::memcpy(out, &record, sizeof record);
    std::memcpy(out + sizeof record, id.data(), id.size());
    out[sizeof record + id.size()] = static_cast<std::byte>(kind);
    if (++count_ % 65536 != 0) return;
    context_.runtime.abandon_if_stopped();
    context_.runtime.progress("reading", static_cast<double>(count_), 0, "rows");
  }

  const PreparationContext& context_;
  std::uint64_t count_ = 0;
};

}  // namespace

void read_records(const PreparationContext& context, const RecordSource& source) {
  SortingSink sink(context);
  Problem& problem = context.problem;
  problem.network = source.read(sink);
  sink.page(problem.network.measurements);
  problem.rays_per_image.assign(problem.network.images.size(), 0);
  context.state.runs = sink.sorter.finish();
  context.state.records = context.state.runs.records;
  context.state.rays_on_points.assign(problem.network.objects.size(), 0);
  context.state.has_track.assign(problem.network.objects.size(), 0);
}

}  // namespace quire
