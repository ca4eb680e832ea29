// Rotation models in NAIF text PCKs. As in SPICE, a planet or moon takes its periodic angles, their degree, its epoch
// and its frame from its system's barycentre: Phobos, body 401, from the keywords BODY4_*.
#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

#include "engine/formats/pck/text_kernel.h"
#include "engine/model/rotation_model.h"

namespace quire {

/// The NAIF ids that have a rotation model, in ascending order.
std::vector<int> bodies_in(const KernelPool& pool);

/// Throws InputError for an unknown body, an incomplete model, and a frame other than J2000.
RotationModel rotation_model_from(const KernelPool& pool, int naif_id);

/// A pole that nods has all three lists of amplitudes. Says so if the kernels lack this one, and else nothing.
std::string missing_amplitudes(const KernelPool& pool, int naif_id, Series series);

/// The angles come before the amplitudes, whose number they decide.
inline constexpr std::array kListsInReadingOrder = {Series::pole_ra,         Series::pole_dec,    Series::pm,
                                                    Series::nut_prec_angles, Series::nut_prec_ra, Series::nut_prec_dec,
                                                    Series::nut_prec_pm};

/// Pads a list with zeros to the size that RotationModel expects. Returns what is wrong with it, or nothing.
std::string fit_list(RotationModel& model, Series series);

/// A kernel for this one body, which can stand alone or be loaded after the one it updates.
/// Pass model.with(values) for adjusted values. `comment` opens the file.
void write_pck(const std::filesystem::path& path, const RotationModel& model, std::string_view comment);

}  // namespace quire
