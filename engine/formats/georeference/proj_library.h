// PROJ and the libraries behind it are slow to load and take memory, so they are opened only on first use.
#pragma once

#include <proj.h>

#define QUIRE_PROJ_FUNCTIONS(X)         \
  X(proj_context_create)                \
  X(proj_context_destroy)               \
  X(proj_context_set_enable_network)    \
  X(proj_info)                          \
  X(proj_log_func)                      \
  X(proj_create)                        \
  X(proj_destroy)                       \
  X(proj_get_type)                      \
  X(proj_get_name)                      \
  X(proj_get_source_crs)                \
  X(proj_crs_get_sub_crs)               \
  X(proj_crs_get_geodetic_crs)          \
  X(proj_crs_get_datum_forced)          \
  X(proj_crs_get_coordinate_system)     \
  X(proj_cs_get_axis_count)             \
  X(proj_cs_get_axis_info)              \
  X(proj_get_ellipsoid)                 \
  X(proj_ellipsoid_get_parameters)      \
  X(proj_get_prime_meridian)            \
  X(proj_prime_meridian_get_parameters) \
  X(proj_create_crs_to_crs_from_pj)     \
  X(proj_normalize_for_visualization)   \
  X(proj_trans)

namespace quire {

struct ProjLibrary {
#define QUIRE_DECLARE(name) decltype(&::name) name = nullptr;  // NOLINT(bugprone-macro-parentheses)
  QUIRE_PROJ_FUNCTIONS(QUIRE_DECLARE)
#undef QUIRE_DECLARE
};

/// Throws MachineError if PROJ is not installed.
const ProjLibrary& proj_library();

}  // namespace quire
