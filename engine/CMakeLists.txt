file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(quire_engine STATIC ${sources})
target_compile_definitions(quire_engine PRIVATE QUIRE_VERSION="${PROJECT_VERSION}")
target_link_libraries(quire_engine PUBLIC quire_kernels quire_storage Boost::iostreams Eigen3::Eigen
                                          nlohmann_json::nlohmann_json ${METIS_LIBRARY} ${CMAKE_DL_LIBS})
