#include "engine/output/tables/flight_results.h"
namespace quire {
void write_flown_images(const std::filesystem::path&, const Outcome&, std::span<const double>) {}
void write_isis_model(Runtime&, const std::filesystem::path&, const Outcome&, Assessment&) {}
}  // namespace quire
