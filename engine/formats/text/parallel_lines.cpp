#include "engine/formats/text/parallel_lines.h"

#include <algorithm>
#include <atomic>

#include "kernels/workers.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr std::size_t kPieceBytes = 1 << 16;
constexpr std::size_t kPiecesPerBatch = 48;
constexpr std::size_t kHeldPerPiece = 20 * kPieceBytes;  // Its text twice, and the records of the shortest rows.

// The records of one piece. Its points go before its rays, as a sink allows.
class alignas(64) Piece : public RecordSink {
 public:
  void add(const PointRecord& point) override { keep(points_.emplace_back(point).id); }
  void add(const RayRecord& ray) override { keep(rays_.emplace_back(ray).point); }
  void warn(const Warning& /*warning*/) override { ordinary = false; }

  void parse(const LineReader& file, const PieceParser& parser) {
    points_.clear(), rays_.clear(), ids_.clear();
    ids_.reserve(3 * text.size());  // Room for any conversion to UTF-8, since the records point into it.
    ordinary = true;
    try {
      if (!parser(LineReader(file, text, lines_before), *this)) ordinary = false;
    } catch (const InputError&) {
      ordinary = false;
    }
  }
  std::size_t records() const { return points_.size() + rays_.size(); }
  void pass_to(RecordSink& sink) const {
    for (const PointRecord& point : points_) sink.add(point);
    for (const RayRecord& ray : rays_) sink.add(ray);
  }

  std::string text;
  std::uint64_t lines_before = 0;
  bool ordinary = true;

 private:
  void keep(std::string_view& id) {
    ids_ += id;
    id = std::string_view(ids_).substr(ids_.size() - id.size());
  }

  std::vector<PointRecord> points_;
  std::vector<RayRecord> rays_;
  std::string ids_;
};

}  // namespace

const Workers& workers_of(const RecordSink& sink) {
  static const Workers alone(1);
  return sink.workers() != nullptr ? *sink.workers() : alone;
}

std::uint64_t ParallelLines::read_pieces(LineReader& lines, RecordSink& sink, const PieceParser& parse,
                                         const PieceRules& rules) {
  const Workers& workers = workers_of(sink);
  next_try_ = UINT64_MAX;
  if (workers.size() == 1) return 0;
  sink.make_room(kHeldPerPiece * workers.size());
  std::vector<Piece> pieces(workers.size());
  std::string put_back;
  std::atomic<bool> unusual = false;
  bool more = true;
  std::uint64_t records = 0;
  while (more && !unusual) {
    std::size_t taken = 0;
    const auto take = [&](int worker) {
      if (unusual || taken++ == kPiecesPerBatch) return false;
      pieces[worker].lines_before = lines.line();
      return more = lines.take_lines(pieces[worker].text, kPieceBytes, rules.lines_together);
    };
    const auto finish = [&](int worker) {
      const Piece& piece = pieces[worker];
      if (!piece.ordinary || piece.records() > rules.most_records - records) unusual = true;
      if (unusual) return void(put_back += piece.text);
      piece.pass_to(sink);
      records += piece.records();
    };
    sink.expect(3 * kPiecesPerBatch * kPieceBytes);
    workers.stream({take, [&](int worker) { pieces[worker].parse(lines, parse); }, finish});
  }
  // A file in which much is unusual is tried ever more rarely.
  pause_ = records > pause_ ? pause_ : 2 * pause_;
  next_try_ = lines.line() + pause_;
  lines.put_back(put_back);
  return records;
}

}  // namespace quire
