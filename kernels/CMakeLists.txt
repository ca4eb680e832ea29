# The kernels' text goes into the library, and an edit to it regenerates the header at the next build.
foreach(name views vector_shape local_shape steps)
  file(READ opencl/device/${name}.cl ${name})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS opencl/device/${name}.cl)
endforeach()
configure_file(opencl/device/sources.h.in opencl_sources.h @ONLY)

file(GLOB sources CONFIGURE_DEPENDS *.cpp cpu/*.cpp opencl/*.cpp)
add_library(quire_kernels STATIC ${sources})
quire_compile_by_folder(quire_kernels)
target_include_directories(quire_kernels PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(quire_kernels PUBLIC PkgConfig::openblas TBB::tbb fmt::fmt PRIVATE OpenCL::OpenCL)

add_executable(kernels_benchmark EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/scripts/benchmark/kernels.cpp)
set_target_properties(kernels_benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(kernels_benchmark PRIVATE quire_kernels)
