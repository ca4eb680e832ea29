#include "engine/formats/adjusted_points.h"

#include <algorithm>
#include <charconv>

namespace quire {

std::optional<std::uint64_t> numeric_id(std::string_view id) {
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(id.data(), id.data() + id.size(), number);
  if (error != std::errc() || end != id.data() + id.size() || (id.size() > 1 && id[0] == '0')) return std::nullopt;
  return number;
}

AdjustedPoints::AdjustedPoints(Pager& pager) : table_(pager.table("model_adjusted")), sorter_(pager, table_) {}

void AdjustedPoints::add(std::string_view id, const Point& point) {
  if (const auto key = numeric_id(id)) sorter_.add(*key, point);
}

void AdjustedPoints::reject(std::string_view id, std::uint32_t image, const std::array<double, 2>& measured) {
  if (const auto key = numeric_id(id)) sorter_.add(*key, Rejection{measured, image});
}

void AdjustedPoints::finish() {
  reader_.emplace(table_, sorter_.finish());
  more_ = reader_->next();
}

const std::optional<AdjustedPoints::Point>& AdjustedPoints::seek(std::uint64_t id) {
  point_.reset();
  rejections_.clear();
  for (; more_ && reader_->key() <= id; more_ = reader_->next()) {
    if (reader_->key() < id) continue;
    if (reader_->bytes().size() == sizeof(Point)) {
      point_ = reader_->as<Point>();
    } else {
      rejections_.push_back(reader_->as<Rejection>());
    }
  }
  return point_;
}

bool AdjustedPoints::take_rejection(std::uint32_t image, const std::array<double, 2>& measured) {
  const auto found = std::find_if(rejections_.begin(), rejections_.end(), [&](const Rejection& rejection) {
    return rejection.image == image && rejection.measured == measured;
  });
  if (found == rejections_.end()) return false;
  rejections_.erase(found);
  return true;
}

}  // namespace quire
