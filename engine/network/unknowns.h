// Which parameters of the resident objects are unknowns, and where they stand in the reduced system.
//
// An object whose three angles are all free moves by small turns in the outer axes, which have no gimbal lock. If any
// angle is fixed or observed, the angles themselves are the unknowns, so that the constraint is exact and linear.
// A point with Object::compass moves east, north and up. The body's unknowns are well-conditioned combinations of its
// coefficients.
#pragma once

#include <Eigen/Core>
#include <bit>

#include "engine/linear/grid.h"
#include "engine/model/network.h"

namespace quire {

struct Unknowns {
  struct Place {
    static constexpr std::size_t kStoredBytes = 24;

    std::uint64_t free = 0;       ///< A bit for each parameter.
    std::uint32_t block = kNone;  ///< A node of the graph until the grid is made, and then its block.
    std::uint32_t component = kNone;
    std::uint32_t observations = 0;  ///< Image points and measurements on the object.
    std::uint16_t column = 0;        ///< Not 0 for intrinsics after their only pose, and a station after its set.
    std::uint8_t count = 0;
    bool turns = false;

    /// The parameter that the object's nth unknown stands for.
    int parameter_of(std::uint32_t nth) const {
      std::uint64_t rest = free;
      for (; nth > 0; --nth) rest &= rest - 1;
      return std::countr_zero(rest);
    }
  };

  std::vector<Place> places;  ///< By object.
  std::vector<std::uint16_t> node_widths;
  std::vector<double> body_basis;  ///< See RotationModel::conditioning_basis.
  /// A free prime meridian takes up the turn about z, because something holds the images in the inertial frame.
  bool meridian_turns = false;

  /// Parts of the network that move independently. Calibration and body rotation do not join them.
  std::uint32_t components = 0;
  std::vector<std::uint32_t> component_of_block;  ///< kNone for a block that several share.
  std::vector<std::uint8_t> has_datum_points;     ///< By component: the user has named some.

  /// Chooses the unknowns and gives them nodes. Objects without values get none. `rays_on_points` is by object.
  void choose(const Network& network, std::span<const std::uint32_t> rays_per_image,
              std::span<const std::uint32_t> rays_on_points);

  std::uint32_t first_unknown(const Grid& grid, std::uint32_t object) const {
    return grid.first_unknown[places[object].block] + places[object].column;
  }
  /// Whether the object moves with its component's datum, and so joins what it is observed with.
  bool joins(const Network& network, std::uint32_t object) const;

  /// By block, the objects in it that have a component: one, or an orientation and its station. The rest is kNone.
  std::vector<std::array<std::uint32_t, 2>> movers_by_block() const;

  /// d(parameters) = this · d(unknowns), a row for each parameter. Not finite in gimbal lock.
  Eigen::MatrixXd parameter_basis(const Network& network, std::span<const double> values, std::uint32_t object) const;
  /// Rewrites rows that are in parameters, with turns for angles, as rows in unknowns.
  Eigen::MatrixXd in_unknowns(const Network& network, std::span<const double> values, std::uint32_t object,
                              Eigen::MatrixXd rows) const;
  /// The values after a step of the reduced system.
  std::vector<double> stepped(const Network& network, const Grid& grid, std::vector<double> values,
                              std::span<const double> step) const;

  void fields(auto& visit) {
    visit(places, node_widths, body_basis, meridian_turns, components, component_of_block, has_datum_points);
  }

 private:
  void give_nodes(const Network& network, std::span<const std::uint32_t> first_set,
                  std::span<const std::uint32_t> only_pose);
};

std::vector<double> start_values(const Network& network);
std::uint32_t object_of_parameter(const Network& network, std::uint32_t parameter);
/// The user's word, such as "omega" for parameter 3 of a pose.
std::string parameter_name(const Network& network, std::uint32_t object, int index);
/// Radians per unit of the user's tables for an angle, and 1 for any other parameter.
double parameter_unit(const Network& network, std::uint32_t object, int index);

}  // namespace quire
