#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace quire {

enum class Method : std::uint8_t { cholesky, qr, iterative };
enum class Quality : std::uint8_t { none, precision, reliability };
enum class Datum : std::uint8_t { inner, minimal };
enum class SdScale : std::uint8_t { aposteriori, apriori };

struct Progress {
  std::string_view stage;  ///< Such as "iteration 3".
  std::string_view task;   ///< Such as "factorisation".
  double fraction = 0;     ///< Of the task; negative if its length is unknown.
  double done = 0;         ///< In `unit`s.
  std::string_view unit;
};

/// How any job runs. The callbacks are called one at a time, from any of quire's threads, and must not throw.
struct RunOptions {
  /// Ceiling on the peak resident set of the whole process, in bytes. By default, half of what is available is added to
  /// what the process holds already.
  std::optional<std::size_t> memory;
  int threads = 0;             ///< 0 takes every core.
  std::filesystem::path work;  ///< By default `work` in the output folder.
  bool keep_work = false;
  bool restart = false;  ///< Discards what an earlier run left in the work folder.
  double checkpoint_every = 60;
  std::string device = "auto";  ///< Or "cpu", "opencl", "opencl:N".
  Method method = Method::cholesky;
  Quality quality = Quality::reliability;
  double alpha = 0.001;
  double power = 0.8;
  bool compress = false;  ///< Writes the long tables as .csv.zst.

  std::function<void(const Progress&)> on_progress;
  std::function<void(std::string_view text, bool important)> on_message;  ///< Remarks for a log.
  std::function<void(std::string_view)> on_warning;
  /// Polled. Once it returns true, the job saves its work and throws Cancelled.
  std::function<bool()> cancelled;

  /// Whether sd and covariances are scaled by sigma0. By default they are; without redundancy they never are.
  std::optional<SdScale> sd;

  /// For a run inside a program with data of its own. `memory` then limits what the run adds to the process, malloc's
  /// settings are not touched, and OpenBLAS gets its threads back.
  bool guest = false;
  /// The forms of the tables with a row for each point, observation or unknown. ResultReader reads both, but the typed
  /// columns are faster and keep every digit.
  bool csv = true;
  bool columns = false;
};

/// For an ISIS control network. The names are jigsaw's.
struct IsisOptions {
  /// How many coefficients of a polynomial in time are solved.
  enum class Solve : std::uint8_t { none, constants, velocities, accelerations };

  std::filesystem::path cameras;  ///< A table of serials and their CSM files.
  Solve camsolve = Solve::constants;
  Solve spsolve = Solve::none;
  bool twist = true;
  std::vector<double> camera_angles_sigma;        ///< By coefficient, in degrees.
  std::vector<double> spacecraft_position_sigma;  ///< In metres.
  bool measure_sigmas = false;
  std::filesystem::path dem;
  std::optional<double> point_radius_sigma;
  std::filesystem::path hold;  ///< Lists the serials whose cameras stay fixed.
  std::filesystem::path body;  ///< A TOML file with a [body], whose rotation takes the place of the cameras' own.

  bool operator==(const IsisOptions&) const = default;
};

/// How an input is to be understood.
struct ReadOptions {
  std::optional<std::vector<std::string>> estimate;  ///< Replaces each camera's choice of free intrinsics.
  std::optional<double> image_sigma;                 ///< For image points that state none.
  std::filesystem::path control;                     ///< An OpenDroneMap gcp_list.txt.
  std::filesystem::path positions;                   ///< Its geo.txt, or a CSV.
  /// Horizontal and vertical, in metres, for entries that state none.
  std::optional<std::array<double, 2>> control_sigma;
  std::optional<std::array<double, 2>> position_sigma;
  std::vector<std::string> check_points;  ///< Labels in `control`.
  std::string crs;                        ///< The coordinate system of a CSV of positions.
  std::array<double, 3> lever_arm{};      ///< From the projection centre to the antenna: metres, in camera axes.
  IsisOptions isis;
  bool design = false;     ///< The network is only planned, so its observed values are not used and may be empty.
  bool no_priors = false;  ///< Leaves out the GPS positions and the control that an OpenSfM folder has itself.
  /// What to estimate of the positions: shift, drift, lever-arm or some of lever-x, lever-y and lever-z, time-offset.
  std::vector<std::string> gnss;
  std::optional<double> flight_gap;  ///< A pause of more seconds starts a new flight. By default 120.
  std::filesystem::path stations;    ///< The station file that goes with a DNA or DynaML measurement file.
  std::filesystem::path geoid;       ///< A grid, or values by station. Heights in the input are then above the geoid.
};

struct Loss {
  enum class Kind : std::uint8_t { squared, huber, cauchy };
  Kind kind = Kind::squared;
  double scale = 1;  ///< In units of an observation's sigma.
};

/// An adjustment. The members are named after the command-line options.
struct Options : RunOptions {
  ReadOptions read;
  std::optional<int> max_iterations;  ///< In all. By default, 100 in each round of reweighting.
  Datum datum = Datum::inner;
  bool snoop = false;
  Loss loss;
  bool variance_components = false;
  std::string outer;  ///< "all", or a file that lists objects.
  std::filesystem::path joint;
  bool ply = true;  ///< --no-ply turns it off.
};

}  // namespace quire
