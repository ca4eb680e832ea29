cmake_minimum_required(VERSION 3.22)
project(quire VERSION 0.1.0 LANGUAGES CXX DESCRIPTION "Least squares and bundle adjustment for networks larger than RAM")

option(QUIRE_BUILD_TESTS "Build the tests" OFF)
option(QUIRE_INSTALL "Build the program, and install it and the library" ${PROJECT_IS_TOP_LEVEL})
option(QUIRE_UNITY "Compile each folder as one unit" ON)
option(QUIRE_LARGE_UNITS "Put subfolders into their folder's unit, for clang-tidy" OFF)
option(QUIRE_WERROR "Treat warnings as errors" OFF)

# These settings end with this directory, so they do not reach a project that includes quire.
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_FLAGS_SANITIZE "-Og -g1 -fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS")
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  string(PREPEND CMAKE_CXX_FLAGS "${CMAKE_CXX_FLAGS_RELEASE} ")
endif()

add_compile_options(-Wall -Wextra -Wshadow -Wno-missing-field-initializers -Wno-psabi $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage> -fno-math-errno -fopenmp-simd -ffp-contract=fast
                    $<$<BOOL:${QUIRE_WERROR}>:-Werror>)
include_directories(${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/engine/include)

find_package(PkgConfig REQUIRED)
find_package(Boost 1.74 REQUIRED COMPONENTS iostreams)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenCL REQUIRED)
find_package(TBB REQUIRED)
pkg_check_modules(expat REQUIRED IMPORTED_TARGET expat)
pkg_check_modules(lmdb REQUIRED IMPORTED_TARGET lmdb)
pkg_check_modules(lz4 REQUIRED IMPORTED_TARGET liblz4)
pkg_check_modules(openblas REQUIRED IMPORTED_TARGET openblas)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(zip REQUIRED IMPORTED_TARGET libzip)
pkg_check_modules(zstd REQUIRED IMPORTED_TARGET libzstd)

# Most of a file's compile time goes to headers, so each folder's files are compiled as one unit.
function(quire_compile_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${QUIRE_UNITY} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    file(RELATIVE_PATH folder ${PROJECT_SOURCE_DIR} ${folder})
    if(QUIRE_LARGE_UNITS)
      string(REGEX MATCH "^[^/]+(/[^/]+)?" folder "${folder}")  # Subfolders too.
    endif()
    string(MAKE_C_IDENTIFIER "${folder}" group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

add_subdirectory(kernels)
add_subdirectory(storage)
add_subdirectory(engine)

# The library that users link: the three archives as one, with the public headers alone.
add_library(quire_library STATIC $<TARGET_OBJECTS:quire_engine> $<TARGET_OBJECTS:quire_kernels>
                                 $<TARGET_OBJECTS:quire_storage>)
add_library(quire::quire ALIAS quire_library)
set_target_properties(quire_library PROPERTIES OUTPUT_NAME quire EXPORT_NAME quire LINKER_LANGUAGE CXX)
target_compile_features(quire_library PUBLIC cxx_std_20)
target_include_directories(quire_library INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/engine/include>)
target_link_libraries(quire_library PRIVATE Boost::iostreams fmt::fmt OpenCL::OpenCL TBB::tbb PkgConfig::expat
                      PkgConfig::lmdb PkgConfig::lz4 PkgConfig::openblas PkgConfig::xxhash PkgConfig::zip PkgConfig::zstd
                      ${CMAKE_DL_LIBS})

if(QUIRE_INSTALL OR QUIRE_BUILD_TESTS)
  add_subdirectory(cli)
endif()
if(QUIRE_INSTALL)
  include(scripts/package/package.cmake)
endif()
if(QUIRE_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
