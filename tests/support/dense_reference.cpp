#include "tests/support/dense_reference.h"

#include <cstring>

#include "engine/model/camera_model.h"
#include "engine/model/measurement_type.h"
#include "engine/model/rotation.h"
#include "engine/model/symmetric_eigen.h"
#include "engine/network/start/measurement_start.h"
#include "engine/network/unknowns.h"
#include "engine/statistics/testing.h"
#include "tests/support/worst.h"

namespace quire::test {
namespace {

Eigen::MatrixXd dense_product(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) { return a * b; }

Eigen::MatrixXd pseudo_inverse(const SymmetricEigen& eigen, Eigen::Index nullity) {
  Eigen::VectorXd inverse = eigen.values.cwiseInverse();
  inverse.head(nullity).setZero();
  return dense_product(eigen.vectors * inverse.asDiagonal(), eigen.vectors.transpose());
}

// The start of the names of a row's unknowns, such as "point/17/". The images of a rig go by their frame.
std::string object_prefix(const std::string& kind, const CsvRecord& row) {
  return kind + "/" + (row.contains("frame") && !row.at("frame").empty() ? row.at("frame") : row.at(kind)) + "/";
}

}  // namespace

struct DenseReference::Sink : RecordSink {
  void add(const PointRecord& point) override { points.emplace_back(point.id, point); }
  void add(const RayRecord& ray) override { rays.emplace_back(ray.point, ray); }
  void warn(const Warning& /*warning*/) override {}
  std::vector<std::pair<std::string, PointRecord>> points;
  std::vector<std::pair<std::string, RayRecord>> rays;
};

DenseReference::DenseReference(const std::filesystem::path& input, const std::filesystem::path& out) : out_(out) {
  Sink sink;
  network_ = read_input(find_input(input, {}), {}, sink);
  std::map<std::string, std::uint32_t> points;
  for (std::uint32_t i = 0; i < network_.objects.size(); ++i) {
    if (network_.objects[i].kind == ObjectKind::point) points[network_.objects[i].id] = i;
  }
  std::vector<std::uint8_t> axes = measured_axes(network_);
  for (const auto& [id, ray] : sink.rays) {
    if (!points.contains(id)) points[id] = network_.add_object(ObjectKind::point, id, std::array<Parameter, 3>{});
    axes.resize(network_.objects.size());
    axes[points[id]] = 0b111;
    rays_.emplace_back(points[id], ray);
  }
  for (const auto& [id, point] : sink.points) {
    for (int axis = 0; axis < 3 && points.contains(id); ++axis) {
      network_.parameters_of(points[id])[axis] = {
          point.position[axis].value, point.role == PointRole::check ? kAbsent : point.position[axis].sigma};
    }
  }
  for (std::uint32_t index = 0; index < network_.objects.size(); ++index) {
    const Object& object = network_.objects[index];
    const auto is_seen = [&](const auto& entry) { return network_.images[entry.second.image].pose == index; };
    if (object.kind == ObjectKind::pose && std::none_of(rays_.begin(), rays_.end(), is_seen)) continue;
    for (std::uint32_t i = 0; i < object.size; ++i) {
      const Parameter& parameter = network_.parameters[object.first + i];
      if (parameter.fixed() ||
          (object.kind == ObjectKind::point && (axes[index] >> i & 1) == 0 && !parameter.observed()))
        continue;
      columns[std::string(kind_name(object.kind)) + "/" + object.id + "/" + parameter_name(network_, index, i)] =
          static_cast<int>(free_.size());
      free_.emplace_back(object.first + i, parameter_unit(network_, index, i));
    }
  }
  take_results();
  last_step.setZero(values.size());
  residuals(values, true);
  // Orientations, models and shapes are not read back, so they need a few steps of their own.
  for (int iteration = 0; iteration < (network_.measurements.empty() ? 1 : 4); ++iteration) {
    linearise();
    invert();
    const Eigen::VectorXd step = -gain * v;
    last_step += step;
    values += step;
    v += design * step;
  }
  const auto count = static_cast<int>(v.size());
  sigma0 = std::sqrt(v.dot(weights_ * v) / (count - static_cast<double>(values.size()) + defect));
  const Eigen::MatrixXd qvv_p = Eigen::MatrixXd::Identity(count, count) - dense_product(design, gain);
  r = qvv_p.diagonal();
  Eigen::VectorXd root(count);
  for (int i = 0; i < count; ++i)
    root[i] = r[i] < kLeastControl ? kAbsent : std::sqrt(weights_.row(i).dot(qvv_p.col(i)));
  w = (weights_ * v).cwiseQuotient(root);
  mdb = TestLevels(0.001, 0.8).delta0 * root.cwiseInverse();
}

void DenseReference::take_results() {
  Network adjusted = network_;
  const auto take = [&](const char* file, const std::string& kind) {
    if (!std::filesystem::exists(out_ / file)) return;
    for (const CsvRecord& row : read_csv(out_ / file)) {
      if (kind == "point" && !row.at("datum").empty()) datum_points_.insert(row.at("point"));
      for (const auto& [name, cell] : row) {
        const auto column = columns.find(object_prefix(kind, row) + name);
        if (column != columns.end())
          adjusted.parameters[free_[column->second].first].value = row(name) * free_[column->second].second;
      }
    }
  };
  take("points.csv", "point");
  take("images.csv", "image");
  take("cameras.csv", "camera");
  take("mounts.csv", "mount");
  for (std::size_t i = 0; network_.body != kNone && i < network_.objects[network_.body].size; ++i) {
    adjusted.parameters_of(network_.body)[i].value = read_csv(out_ / "rotation.csv")[i]("value");
  }
  start_measurements(adjusted, Seeding::free);
  network_.measurements = adjusted.measurements;
  state_ = start_values(adjusted);
  values.resize(static_cast<Eigen::Index>(free_.size()));
  for (std::size_t i = 0; i < free_.size(); ++i) values[i] = state_[free_[i].first] / free_[i].second;
}

Eigen::VectorXd DenseReference::residuals(const Eigen::VectorXd& unknowns, bool name_rows) {
  for (std::size_t i = 0; i < free_.size(); ++i) state_[free_[i].first] = unknowns[i] * free_[i].second;
  const auto at = [&](std::uint32_t object) { return &state_[network_.objects[object].first]; };
  const auto turn = [&](std::uint32_t object) {
    return rotation_from_angles(Vector3(at(object) + 3), network_.objects[object].order);
  };
  std::vector<double> result;
  const auto add = [&](double residual, double variance, const auto& name) {
    const int row = static_cast<int>(result.size());
    if (name_rows) {
      std::string unique = name();
      while (rows.contains(unique)) unique += "+";
      rows[unique] = row;
      covariances_.emplace_back(row, row, variance);
    }
    result.push_back(residual);
  };
  for (const auto& entry : rays_) {
    const RayRecord& ray = entry.second;
    const Image& image = network_.images[ray.image];
    const Camera& camera = network_.cameras[image.camera];
    Vector3 q(at(entry.first));
    if (network_.body != kNone) {
      const std::span<const double> coefficients(at(network_.body), network_.objects[network_.body].size);
      q = Matrix3(network_.rotation.orientation(coefficients, image.time).body_from_icrf.data()).transpose() * q;
    }
    q = turn(image.pose).transpose() * (q - Vector3(at(image.pose)));
    if (image.mount != kNone) q = turn(image.mount).transpose() * (q - Vector3(at(image.mount)));
    std::array<double, 2> residual{};
    find_camera_model(camera.model)
        ->residual(at(camera.object), camera.sensor, q.data(), ray.measured.data(), residual.data(), nullptr);
    for (int i = 0; i < 2; ++i) {
      add(residual[i], ray.sigma[i] * ray.sigma[i],
          [&] { return "image/" + image.id + "/" + network_.objects[entry.first].id + "/" + "xy"[i]; });
    }
  }
  for (const auto& entry : columns) {
    const auto [index, unit] = free_[entry.second];
    const Parameter& parameter = network_.parameters[index];
    if (parameter.observed())
      add((state_[index] - parameter.value) / unit, std::pow(parameter.sigma / unit, 2),
          [&] { return "observed" + entry.first.substr(entry.first.find('/')); });
  }
  struct ClusterRow {
    int row;
    std::uint32_t own_row;
    double sigma;
  };
  std::map<std::uint32_t, std::vector<ClusterRow>> clusters;
  for (const Measurement& measurement : network_.measurements) {
    const MeasurementType& type = measurement_types()[measurement.type];
    const double unit = type.angular ? radians_per(network_.angle_unit) : 1;
    const int count = static_cast<int>(measurement.observed.size());
    const int first = static_cast<int>(result.size());
    MeasurementResidual evaluated;
    evaluate_measurement(network_, state_, measurement, evaluated);
    for (int i = 0; i < count; ++i) {
      add(evaluated.residual[i] / unit, measurement.covariance[i * count + i] / (unit * unit), [&] {
        const auto id = [&](int nth) { return network_.objects[measurement.objects[nth]].id; };
        const std::string part = type.name == "angle" ? "from " + id(2) : std::string(type.component(measurement, i));
        return measurement.objects.size() == 1 ? "observed/" + id(0) + "/" + part
                                               : std::string(type.name) + "/" + id(0) + "/" + id(1) + "/" + part;
      });
      if (name_rows && measurement.cluster != kNone) {
        const ClusterRow own{first + i, measurement.cluster_row + i,
                             std::sqrt(measurement.covariance[i * count + i]) / unit};
        for (const ClusterRow& other : clusters[measurement.cluster]) {
          if (other.row >= first) continue;
          const double covariance =
              measurement.correlations[i * measurement.cluster_row + other.own_row] * own.sigma * other.sigma;
          covariances_.insert(covariances_.end(), {{own.row, other.row, covariance}, {other.row, own.row, covariance}});
        }
        clusters[measurement.cluster].push_back(own);
      }
      for (int j = 0; j < count && name_rows; ++j) {
        if (j != i) covariances_.emplace_back(first + i, first + j, measurement.covariance[i * count + j]);
      }
    }
  }
  return Eigen::Map<Eigen::VectorXd>(result.data(), static_cast<Eigen::Index>(result.size()));
}

void DenseReference::linearise() {
  v = residuals(values);
  if (weights_.size() == 0) {
    weights_.setZero(v.size(), v.size());
    for (const auto& [i, j, covariance] : covariances_) weights_(i, j) = covariance;
    for (Eigen::Index first = 0, size = 1; first < v.size(); first += size) {
      for (size = 1; !weights_.block(first, first + size, size, v.size() - first - size).isZero(0);) ++size;
      auto block = weights_.block(first, first, size, size);
      const Eigen::VectorXd scale = block.diagonal().cwiseSqrt().cwiseInverse();
      block = scale.asDiagonal() * pseudo_inverse(SymmetricEigen(scale.asDiagonal() * block * scale.asDiagonal()), 0) *
              scale.asDiagonal();
    }
  }
  design.resize(v.size(), values.size());
  for (Eigen::Index j = 0; j < values.size(); ++j) {
    const auto slope = [&](double step) {
      Eigen::VectorXd up = values;
      Eigen::VectorXd down = values;
      up[j] += step;
      down[j] -= step;
      return Eigen::VectorXd((residuals(up) - residuals(down)) / (up[j] - down[j]));
    };
    // A step that moves the most sensitive observation by a third of its sigma.
    const Eigen::VectorXd rough =
        slope(1e-9 * std::max(std::abs(values[j]), 1e-3)).cwiseProduct(weights_.diagonal().cwiseSqrt());
    design.col(j) = slope(0.3 / rough.cwiseAbs().maxCoeff());
  }
}

void DenseReference::invert() {
  const Eigen::MatrixXd weighted = dense_product(design.transpose(), weights_);
  const Eigen::MatrixXd normal = dense_product(weighted, design);
  const Eigen::VectorXd scale = normal.diagonal().cwiseSqrt().cwiseInverse();
  const SymmetricEigen eigen(scale.asDiagonal() * normal * scale.asDiagonal());
  defect = static_cast<int>((eigen.values.array() < 1e-12).count());
  cofactors = scale.asDiagonal() * pseudo_inverse(eigen, defect) * scale.asDiagonal();
  if (defect > 0 && !datum_points_.empty()) {
    const Eigen::MatrixXd motions = scale.asDiagonal() * eigen.vectors.leftCols(defect);
    Eigen::MatrixXd on_points = Eigen::MatrixXd::Zero(motions.rows(), defect);
    Eigen::VectorXd moved = Eigen::VectorXd::Zero(values.size());
    for (const auto& [name, column] : columns) {
      if (!name.starts_with("point/") || !datum_points_.contains(name.substr(6, name.size() - 8))) continue;
      on_points.row(column) = motions.row(column);
      moved[column] = values[column] - network_.parameters[free_[column].first].value;
    }
    const Eigen::MatrixXd drift = dense_product(
        dense_product(motions, pseudo_inverse(SymmetricEigen(dense_product(on_points.transpose(), motions)), 0)),
        on_points.transpose());
    const Eigen::MatrixXd s = Eigen::MatrixXd::Identity(motions.rows(), motions.rows()) - drift;
    cofactors = dense_product(dense_product(s, cofactors), s.transpose());
    inner_misfit =
        (drift * moved).cwiseQuotient(cofactors.diagonal().cwiseSqrt()).cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
  }
  gain = dense_product(cofactors, weighted);
}

DenseReference::Difference DenseReference::compare() const {
  Difference worst;
  const auto hold = [&](const std::string& where, double written, double expected, double scale) {
    const double size = std::isnan(written) && std::isnan(expected) ? 0 : std::abs(written - expected) / scale;
    if (!(size <= worst.size))
      worst = {std::isnan(size) ? 1e9 : size,
               where + ": " + std::to_string(written) + " for " + std::to_string(expected), worst.compared};
    ++worst.compared;
  };
  const auto sd = [&](int column) { return sigma0 * std::sqrt(cofactors(column, column)); };
  const auto hold_unknown = [&](const std::string& name, double written_sd) {
    hold("sd of " + name, written_sd, sd(columns.at(name)), sd(columns.at(name)));
    hold("value of " + name, last_step[columns.at(name)], 0, 100 * sd(columns.at(name)));
  };
  for (const auto& [file, kind] : {std::pair("points.csv", "point"),
                                   {"images.csv", "image"},
                                   {"cameras.csv", "camera"},
                                   {"mounts.csv", "mount"}}) {
    for (const CsvRecord& row :
         std::filesystem::exists(out_ / file) ? read_csv(out_ / file) : std::vector<CsvRecord>()) {
      const std::string object = object_prefix(kind, row);
      for (const auto& [name, cell] : row) {
        if (columns.contains(object + name)) hold_unknown(object + name, row("sd_" + name));
        if (!name.starts_with("cov_") || !columns.contains(object + name[4]) || !columns.contains(object + name[5]))
          continue;
        const int a = columns.at(object + name[4]);
        const int b = columns.at(object + name[5]);
        hold(object + name, row(name), sigma0 * sigma0 * cofactors(a, b), sd(a) * sd(b));
      }
    }
  }
  for (const CsvRecord& row : network_.body != kNone && network_.objects[network_.body].size > 0
                                  ? read_csv(out_ / "rotation.csv")
                                  : std::vector<CsvRecord>()) {
    hold_unknown("body/" + network_.objects[network_.body].id + "/" + row.at("parameter"), row("sd"));
  }
  const auto points = read_csv_by(out_ / "points.csv", {"point"});
  std::set<std::string> seen;
  const auto hold_observation = [&](std::string name, const CsvRecord& row, const std::string& suffix) {
    while (!seen.insert(name).second) name += "+";
    const int i = rows.at(name);
    hold("v of " + name, row("v" + suffix), v[i], 100 / std::sqrt(weights_(i, i)));
    hold("r of " + name, row("r" + suffix), r[i], 1);
    if (r[i] < 1e-3 && r[i] > 1e-8) return;  // Finite differences cannot give such an r to many digits.
    hold("w of " + name, row("w" + suffix), w[i], 100);
    hold("mdb of " + name, row("mdb" + suffix) * r[i], mdb[i] * r[i], mdb[i]);
    if (std::isnan(mdb[i])) return;  // Nothing checks it.
    double shift = 0;
    for (const std::string column : {"point", "id", "to", "component"}) {
      if (!row.contains(column) || (column == "component" && row.at("type") != "angle")) continue;
      const std::string id = row.at(column).substr(column == "component" ? std::strlen("from ") : 0);
      const bool of_other_object = row.contains("type") && !row.at("type").starts_with("co") && row.at("to").empty();
      if (!points.contains(id) || of_other_object) continue;
      double square = 0;
      for (const char* axis : {"/x", "/y", "/z"}) {
        const auto unknown = columns.find("point/" + id + axis);
        if (unknown != columns.end()) square += std::pow(gain(unknown->second, i) * mdb[i], 2);
      }
      shift = worse(shift, std::sqrt(square));
    }
    // It is written with six digits.
    if (shift != 0) hold("shift of " + name, row("shift" + suffix) * r[i], shift * r[i], 100 * shift + 1e-4);
  };
  for (const CsvRecord& row : read_csv(out_ / "residuals.csv")) {
    for (const char* axis : {"x", "y"})
      hold_observation("image/" + row.at("image") + "/" + row.at("point") + "/" + axis, row, std::string("_") + axis);
  }
  for (const CsvRecord& row : read_csv(out_ / "other_residuals.csv")) {
    hold_observation(row.at("to").empty()
                         ? "observed/" + row.at("id") + "/" + row.at("component")
                         : row.at("type") + "/" + row.at("id") + "/" + row.at("to") + "/" + row.at("component"),
                     row, "");
  }
  return worst;
}

}  // namespace quire::test
