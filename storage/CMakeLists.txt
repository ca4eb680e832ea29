file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(quire_storage STATIC ${sources})
target_link_libraries(quire_storage PUBLIC PkgConfig::lmdb PkgConfig::xxhash PkgConfig::zstd Boost::headers fmt::fmt
                      PRIVATE PkgConfig::lz4)
quire_compile_by_folder(quire_storage)
