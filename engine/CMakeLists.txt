file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/engine/python/[^/]*$")
add_library(quire_engine STATIC ${sources})
target_compile_definitions(quire_engine PRIVATE QUIRE_VERSION="${PROJECT_VERSION}")
target_link_libraries(quire_engine PUBLIC quire_kernels quire_storage Boost::iostreams Eigen3::Eigen
                                          nlohmann_json::nlohmann_json PkgConfig::expat PkgConfig::zip ${CMAKE_DL_LIBS})

# PROJ is opened at run time, and only for a coordinate system, so it is not linked. Its soname is a link beside the
# library that the headers belong to.
pkg_check_modules(proj REQUIRED proj>=8)
file(REAL_PATH "${proj_LINK_LIBRARIES}" proj_file)
string(REGEX MATCH "libproj\\.so(\\.[0-9]+)?" proj_soname "${proj_file}")
target_include_directories(quire_engine SYSTEM PRIVATE ${proj_INCLUDE_DIRS})
set_source_files_properties(formats/georeference/proj_library.cpp PROPERTIES COMPILE_DEFINITIONS
                            QUIRE_PROJ_SONAME="${proj_soname}")
# GDAL likewise, and only for a DEM.
pkg_check_modules(gdal REQUIRED gdal>=3)
find_library(gdal_link gdal HINTS ${gdal_LIBRARY_DIRS} REQUIRED)
file(REAL_PATH "${gdal_link}" gdal_file)
string(REGEX MATCH "libgdal\\.so(\\.[0-9]+)?" gdal_soname "${gdal_file}")
target_include_directories(quire_engine SYSTEM PRIVATE ${gdal_INCLUDE_DIRS})
set_source_files_properties(formats/isis/dem.cpp PROPERTIES COMPILE_DEFINITIONS QUIRE_GDAL_SONAME="${gdal_soname}")
find_path(protozero_headers protozero/pbf_reader.hpp REQUIRED)
target_include_directories(quire_engine SYSTEM PRIVATE ${protozero_headers})
quire_compile_by_folder(quire_engine)

# The report's style and script go into the library.
foreach(kind css js)
  file(READ output/report/page/report.${kind} report_${kind})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS output/report/page/report.${kind})
endforeach()
configure_file(output/report/page/assets.cpp.in report_assets.cpp @ONLY)
target_sources(quire_engine PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/report_assets.cpp)

foreach(name factor store trace)
  add_executable(${name}_benchmark EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/scripts/benchmark/${name}.cpp)
  set_target_properties(${name}_benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  target_link_libraries(${name}_benchmark PRIVATE quire_engine)
endforeach()
