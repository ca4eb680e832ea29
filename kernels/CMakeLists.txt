file(GLOB sources CONFIGURE_DEPENDS *.cpp cpu/*.cpp)
add_library(quire_kernels STATIC ${sources})
target_link_libraries(quire_kernels PUBLIC PkgConfig::openblas TBB::tbb fmt::fmt)
