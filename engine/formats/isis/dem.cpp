#include "engine/formats/isis/dem.h"

#include <dlfcn.h>
#include <fmt/format.h>
#include <gdal.h>
#include <ogr_srs_api.h>

#include <mutex>

#include "engine/formats/text/words.h"
#include "engine/model/angles.h"
#include "engine/model/ellipsoid.h"
#include "quire/error.h"

#define QUIRE_GDAL_FUNCTIONS(X)         \
  X(GDALAllRegister)                    \
  X(GDALSetCacheMax64)                  \
  X(GDALOpenEx)                         \
  X(GDALClose)                          \
  X(GDALGetGeoTransform)                \
  X(GDALInvGeoTransform)                \
  X(GDALGetSpatialRef)                  \
  X(GDALGetRasterXSize)                 \
  X(GDALGetRasterYSize)                 \
  X(GDALGetRasterBand)                  \
  X(GDALGetRasterNoDataValue)           \
  X(GDALGetRasterScale)                 \
  X(GDALGetRasterOffset)                \
  X(GDALGetRasterUnitType)              \
  X(GDALRasterIO)                       \
  X(OSRCloneGeogCS)                     \
  X(OSRRelease)                         \
  X(OSRSetAxisMappingStrategy)          \
  X(OSRGetSemiMajor)                    \
  X(OSRGetSemiMinor)                    \
  X(OSRIsGeographic)                    \
  X(OSRGetAttrValue)                    \
  X(OCTNewCoordinateTransformation)     \
  X(OCTDestroyCoordinateTransformation) \
  X(OCTTransform)                       \
  X(CPLPushErrorHandler)                \
  X(CPLPopErrorHandler)                 \
  X(CPLQuietErrorHandler)               \
  X(CPLGetLastErrorMsg)

namespace quire {
namespace {

struct GdalLibrary {
#define QUIRE_DECLARE(name) decltype(&::name) name = nullptr;  // NOLINT(bugprone-macro-parentheses)
  QUIRE_GDAL_FUNCTIONS(QUIRE_DECLARE)
#undef QUIRE_DECLARE
};

const GdalLibrary& gdal() {
  static const GdalLibrary library = [] {
    constexpr std::int64_t kCacheBytes = 24 << 20;
    const auto loaded = [](void* result) {
      if (result != nullptr) return result;
      throw MachineError(fmt::format("--dem needs GDAL; install {}: {}", QUIRE_GDAL_SONAME, dlerror()));
    };
    void* handle = loaded(dlopen(QUIRE_GDAL_SONAME, RTLD_LAZY | RTLD_LOCAL));
    GdalLibrary functions;
#define QUIRE_LOAD(name) functions.name = reinterpret_cast<decltype(functions.name)>(loaded(dlsym(handle, #name)));
    QUIRE_GDAL_FUNCTIONS(QUIRE_LOAD)
#undef QUIRE_LOAD
    functions.GDALAllRegister();
    functions.GDALSetCacheMax64(kCacheBytes);
    return functions;
  }();
  return library;
}

// GDAL prints its complaints unless a thread tells it not to.
struct QuietGdal {
  QuietGdal() { gdal().CPLPushErrorHandler(gdal().CPLQuietErrorHandler); }
  ~QuietGdal() { gdal().CPLPopErrorHandler(); }
};

}  // namespace

struct Dem::Raster {
  ~Raster() {
    if (projection != nullptr) gdal().OCTDestroyCoordinateTransformation(projection);
    if (dataset != nullptr) gdal().GDALClose(dataset);
  }

  [[noreturn]] void fail(const std::string& cause) const { throw InputError(file, 0, cause); }

  double metres_per(const std::string& unit) const {
    if (unit.empty() || is_among(unit, split_words("m meter meters metre metres n/a none unknown"))) return 1;
    if (is_among(unit, split_words("km kilometer kilometers kilometre kilometres"))) return 1000;
    fail("its values are in " + in_quotes(unit) + "; give a DEM in metres or kilometres");
  }

  void open() {
    // Only plain files: other drivers may fetch from elsewhere.
    constexpr const char* kDrivers[] = {"GTiff", "ISIS3", "ISIS2", "PDS", "PDS4", "ENVI", "EHdr", "AAIGrid", nullptr};
    dataset = gdal().GDALOpenEx(file.c_str(), GDAL_OF_RASTER, kDrivers, nullptr, nullptr);
    band = dataset != nullptr ? gdal().GDALGetRasterBand(dataset, 1) : nullptr;
    if (band == nullptr) fail("GDAL cannot read this as a raster; give a GeoTIFF or an ISIS cube");
    size = {gdal().GDALGetRasterXSize(dataset), gdal().GDALGetRasterYSize(dataset)};
    int has_no_data = 0;
    no_data = gdal().GDALGetRasterNoDataValue(band, &has_no_data);
    if (has_no_data == 0) no_data = kAbsent;
    const double unit = metres_per(lower_case(gdal().GDALGetRasterUnitType(band)));
    scale = unit * gdal().GDALGetRasterScale(band, nullptr);
    offset = unit * gdal().GDALGetRasterOffset(band, nullptr);
  }

  void find_map(const Globe& globe) {
    std::array<double, 6> to_map{};
    OGRSpatialReferenceH map = gdal().GDALGetSpatialRef(dataset);
    OGRSpatialReferenceH angles = map != nullptr ? gdal().OSRCloneGeogCS(map) : nullptr;
    if (angles != nullptr) {
      gdal().OSRSetAxisMappingStrategy(angles, OAMS_TRADITIONAL_GIS_ORDER);
      projection = gdal().OCTNewCoordinateTransformation(angles, map);
      gdal().OSRRelease(angles);
    }
    if (projection == nullptr || gdal().GDALGetGeoTransform(dataset, to_map.data()) != CE_None ||
        gdal().GDALInvGeoTransform(to_map.data(), to_pixels.data()) == 0)
      fail("this raster has no map projection, so it is no DEM; give one that is map-projected");
    datum = {gdal().OSRGetSemiMajor(map, nullptr), gdal().OSRGetSemiMinor(map, nullptr)};
    if (!(std::abs(datum.major / globe.major - 1) < 0.15)) {
      fail(fmt::format(
          "this maps a body with a radius of {:.7g} km, and that of the cameras has {:.7g} km; give a DEM of theirs",
          datum.major / 1000, globe.major / 1000));
    }
    const char* name = gdal().OSRGetAttrValue(map, "PROJECTION", 0);
    if (gdal().OSRIsGeographic(map) == 0 && (name == nullptr || std::string_view(name) != "Equirectangular")) return;
    // A cylinder's longitudes may run to 360°. One of two neighbouring steps does not cross its edge.
    const double here = on_map(0, 0).x();
    period = 360 * std::fmin(std::abs(on_map(1, 0).x() - here), std::abs(on_map(-1, 0).x() - here));
  }

  Eigen::Vector2d on_map(double longitude, double latitude) const {
    const bool found = gdal().OCTTransform(projection, 1, &longitude, &latitude, nullptr) != 0;
    return found ? Eigen::Vector2d(longitude, latitude) : Eigen::Vector2d::Constant(kAbsent);
  }

  double value_at(const Eigen::Vector2d& place) const {
    for (const double turns : {0, 1, -1}) {
      const double x = place.x() + turns * period, y = place.y();
      const Eigen::Array2d pixel(to_pixels[0] + to_pixels[1] * x + to_pixels[2] * y,
                                 to_pixels[3] + to_pixels[4] * x + to_pixels[5] * y);
      if ((pixel >= -1e-6).all() && (pixel <= size.cast<double>() + 1e-6).all()) return interpolate(pixel - 0.5);
    }
    return kAbsent;
  }

  double interpolate(const Eigen::Array2d& pixel) const {
    const Eigen::Array2i count = size.min(2), first = pixel.floor().cast<int>().min(size - count).max(0);
    const Eigen::Array2d share = (pixel - first.cast<double>()).max(0).min((count - 1).cast<double>());
    std::array<double, 4> cells{};
    if (gdal().GDALRasterIO(band, GF_Read, first.x(), first.y(), count.x(), count.y(), cells.data(), count.x(),
                            count.y(), GDT_Float64, 0, 2 * sizeof(double)) != CE_None)
      fail(fmt::format("the DEM is damaged or truncated: {}", gdal().CPLGetLastErrorMsg()));
    double sum = 0;
    for (int i = 0; i < 4; ++i) {
      const double weight = (i % 2 == 1 ? share.x() : 1 - share.x()) * (i / 2 == 1 ? share.y() : 1 - share.y());
      // ISIS has several special values, all beyond any radius.
      if (weight > 0) sum += weight * (cells[i] == no_data || std::abs(cells[i]) > 1e30 ? kAbsent : cells[i]);
    }
    return scale * sum + offset;
  }

  std::string file;
  GDALDatasetH dataset = nullptr;
  GDALRasterBandH band = nullptr;
  OGRCoordinateTransformationH projection = nullptr;
  ReferenceEllipsoid datum;
  Eigen::Array2i size;
  std::array<double, 6> to_pixels{};
  double no_data = kAbsent, scale = 1, offset = 0, period = 0;
  std::mutex mutex;
};

Dem::Dem(const std::filesystem::path& file, const Globe& globe, MemoryBudget& budget)
    : raster_(std::make_unique<Raster>()) {
  budget.make_room(kResidentBytes, "for GDAL");
  const QuietGdal quiet;
  raster_->file = std::filesystem::absolute(file).string();
  raster_->open();
  raster_->find_map(globe);
}

Dem::~Dem() = default;

double Dem::radius(const Vector3& direction) const {
  const ReferenceEllipsoid& datum = raster_->datum;
  const double on_datum = 1 / direction.cwiseQuotient(Vector3(datum.major, datum.major, datum.minor)).norm();
  const Geodetic place = datum.geodetic(on_datum * direction);
  const std::lock_guard lock(raster_->mutex);
  const QuietGdal quiet;
  const double value =
      raster_->value_at(raster_->on_map(kDegreesPerRadian * place.longitude, kDegreesPerRadian * place.latitude));
  // ISIS keeps radii, and most other programs heights.
  return value > 0.4 * datum.minor ? value : on_datum + value;
}

}  // namespace quire
