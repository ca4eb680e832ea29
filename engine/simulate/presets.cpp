// Phobos and Vesta follow Burmeister, "Determining rotational elements of planetary bodies", sections 1.3, 1.6 and 5.
#include "engine/simulate/design.h"

namespace quire::simulation {
namespace {

constexpr double kDegreesPerGon = 0.9;

Lens mapping_lens() { return {"camera", 24, 0.0039, 6000, 4000, 0.5, -0.05, 0.01, {12, -8}}; }

Design flat_preset(const char* kind, std::uint64_t images, std::uint64_t points, double rays, double cover) {
  Design design{kind, images, points, rays, cover, 10};
  design.terrain.relief = 10;
  design.lenses = {mapping_lens()};
  design.campaigns = {{1, 0, 0.05, 0.01}};
  design.control = true;
  return design;
}

Design globe_preset() {
  Design design{"globe", 200, 5000, 4, 8, 20};
  design.terrain = {{52e3, 50e3, 47e3}, 1e3};
  design.lenses = {mapping_lens()};
  design.campaigns = {{1, 0, 10, 0.01}};
  return design;
}

Design moon_preset() {
  Design design{"moon", 168085, 12064753, 3.75, 6, 20};
  design.terrain = {Vector3::Constant(1737.4e3), 2e3};
  design.lenses = {{"camera", 72.45, 0.007, 4096, 4096}};
  design.campaigns = {{1, 0, 20, 0.01}};
  return design;
}

Design vesta_preset() {
  Design design{"vesta", 5440, 82829, 9.3, 16, 25};
  design.terrain = {{286.3e3, 278.6e3, 223.2e3}, 3e3};
  design.lenses = {{"dawn_fc", 150.07, 0.014, 1024, 1024}};
  // The two high-altitude mapping orbits, from 28 September 2011 and from 5 June 2012.
  design.campaigns = {{1, 0, 35, 0.006 * kDegreesPerGon, 4287.5, 4322.5, 915.2e3, 979.1e3, 1.18},
                      {1, 0, 35, 0.006 * kDegreesPerGon, 4538.5, 4588.5, 915.2e3, 979.1e3, 1.18}};
  design.rotation.naif_id = 2000004;
  design.rotation.lists = {{309.031, 0, 0}, {42.235, 0, 0}, {285.39, 1617.3329428, 0}, {}, {}, {}, {}};
  design.estimate = {"pole_ra[0]", "pole_dec[0]"};
  return design;
}

Design phobos_preset() {
  Design design{"phobos", 72, 680, 11, 0, 25};
  design.terrain = {{13e3, 11.4e3, 9.1e3}, 300};
  design.lenses = {{"viking_vis", 474.61, 0.01176, 1204, 1056, 2}, {"mex_src", 984.76, 0.009, 1024, 1024, 1}};
  // Viking Orbiter 1 in February and March 1977 and twice late that year, weighted as after the thesis's
  // pre-adjustment; then Mars Express from 2004 to 2008.
  design.campaigns = {{17, 0, 900, 0.25 * kDegreesPerGon, -8358.5, -8331.5, 226e3, 700e3},
                      {2, 0, 2000, 0.25 * kDegreesPerGon, -8127.5, -8036.5, 1840e3, 3078e3},
                      {53, 1, 224, 0.01, 1598.5, 3164.5, 579e3, 5265e3, 2.61}};
  design.rotation.naif_id = 401;
  design.rotation.lists = {{317.68, -0.108, 0},
                           {52.9, -0.061, 0},
                           {35.06, 1128.844585, 6.6443009930565219e-9},
                           {1.79, 0, 0, 0},
                           {-1.08, 0, 0, 0},
                           {-1.42, -0.78, 0, 0},
                           {169.51, -15916.2801, 192.93, 41215163.19675, 53.47, -662.965275, 36.53, 662.965275}};
  design.estimate = {"pole_ra[0]", "pole_dec[0]", "nut_prec_pm[1]"};
  design.inertial = true;
  return design;
}

}  // namespace

const std::vector<Design>& presets() {
  static const std::vector<Design> all = {flat_preset("block", 48, 2000, 4, 8),
                                          globe_preset(),
                                          flat_preset("campus", 944, 426971, 5.4, 60),
                                          flat_preset("survey", 2000, 500000, 4.5, 10),
                                          vesta_preset(),
                                          moon_preset(),
                                          phobos_preset()};
  return all;
}

}  // namespace quire::simulation
