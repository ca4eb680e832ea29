#include "engine/formats/isis/isis.h"

#include "engine/formats/isis/dem.h"
namespace quire {
std::optional<Input> find_isis(const std::filesystem::path&, const ReadOptions&) { return std::nullopt; }
Network read_isis(const std::filesystem::path&, const ReadOptions&, RecordSink&) { return {}; }
std::vector<std::pair<std::string, std::string>> isis_settings(const ReadOptions&) { return {}; }
std::size_t count_cameras(const IsisOptions&) { return 0; }
struct Dem::Raster {};
Dem::Dem(const std::filesystem::path&, const Globe&, MemoryBudget&) {}
Dem::~Dem() = default;
double Dem::radius(const Vector3&) const { return kAbsent; }
}  // namespace quire
