// Distances, height differences and baselines.
#include "engine/formats/project/survey/survey_reader.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {

void SurveyReader::read_scalars(const std::filesystem::path& path, const std::string& type,
                                const char* instrument_key) {
  const bool levelled = type == "height_difference";
  CsvReader table(path, {"from", "to", type},
                  levelled ? with_usual_columns({"sigma", "length_km"}) : with_usual_columns({"sigma"}));
  while (table.next()) {
    auto objects = ends(table);
    add_scalar(table, type, std::move(objects), length(table, table.column(type), !levelled), table.column("sigma"),
               instrument_key);
  }
  table.report(sink_);
}

void SurveyReader::read_distances(const std::filesystem::path& path) { read_scalars(path, "distance", "distance"); }

void SurveyReader::read_ellipsoid_distances(const std::filesystem::path& path) {
  if (!network_.globe.is_ellipsoid())
    throw InputError(path.string(), 0, "these need an ellipsoid; name a crs in project.toml");
  read_scalars(path, "ellipsoid_distance", "distance");
}

void SurveyReader::read_height_differences(const std::filesystem::path& path) {
  read_scalars(path, "height_difference", "levelling");
}

void SurveyReader::read_baselines(const std::filesystem::path& path) {
  CsvReader table(path, {"from", "to", "dx", "dy", "dz"},
                  with_usual_columns({"sigma", "sigma_x", "sigma_y", "sigma_z", "cov_xy", "cov_xz", "cov_yz",
                                      "instrument_height", "target_height"}),
                  field_book_aliases());
  // A slip in one of these names would lose a correlation.
  for (const std::string& name : table.header().names) {
    if ((name.starts_with("cov") || name.starts_with("cor")) && name != "cov_xy" && name != "cov_xz" &&
        name != "cov_yz") {
      throw InputError(table.file(), table.header().line,
                       "unknown column " + in_quotes(name) +
                           "; give the covariance as sigma_x, sigma_y, sigma_z, cov_xy, cov_xz and cov_yz");
    }
  }
  constexpr std::array<std::array<int, 2>, 3> kPairs = {{{0, 1}, {0, 2}, {1, 2}}};
  const std::array columns = {table.column("cov_xy"), table.column("cov_xz"), table.column("cov_yz")};
  while (table.next()) {
    auto objects = ends(table);
    std::vector observed = {length(table, table.column("dx"), false), length(table, table.column("dy"), false),
                            length(table, table.column("dz"), false)};
    // From antenna to antenna, so the marks lie lower by the two heights.
    const double at_from = table.number_or(table.column("instrument_height"), 0);
    const double at_to = table.number_or(table.column("target_height"), 0);
    observed[2] += at_from - at_to;
    if ((at_from != 0 || at_to != 0) && notes_.antenna_heights_line == 0) notes_.antenna_heights_line = table.line();
    double ppm = 0;
    const auto sigmas = axis_sigmas(table, "baseline", std::hypot(observed[0], observed[1], observed[2]), ppm);
    Measurement& baseline = add(table, "baseline", std::move(objects), std::move(observed), sigmas);
    baseline.ppm = ppm;
    baseline.station_centring = instrument(table).centring;
    baseline.target_centring = instrument(table).target_centring;
    std::array<double, 3> r{};
    for (int pair = 0; pair < 3; ++pair) {
      const auto [i, j] = kPairs[pair];
      baseline.covariance[3 * i + j] = baseline.covariance[3 * j + i] = table.number_or(columns[pair], 0);
      r[pair] = baseline.covariance[3 * i + j] / (sigmas[i] * sigmas[j]);
    }
    // Sylvester's criterion on the correlations.
    const double determinant = 1 + 2 * r[0] * r[1] * r[2] - r[0] * r[0] - r[1] * r[1] - r[2] * r[2];
    if (!(std::abs(r[0]) < 1 && determinant > 1e-12)) {
      table.fail(
          "the covariance is not positive definite; cov_xy, cov_xz and cov_yz are covariances in the square of the "
          "sigmas' unit, not correlations");
    }
  }
  table.report(sink_);
}

}  // namespace quire
