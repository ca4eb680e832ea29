# Other solvers, for the benchmark only. scripts/benchmark/run.py installs and builds them.
cmake_minimum_required(VERSION 3.22)
project(quire_peers LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_BUILD_TYPE Release)
set(CMAKE_CXX_FLAGS_RELEASE "-O3 -march=native -DNDEBUG")

find_package(Ceres 2.1 REQUIRED)
add_executable(ceres_bal ../ceres_bal.cpp)
target_link_libraries(ceres_bal PRIVATE Ceres::ceres)

find_path(SPQR_HEADERS SuiteSparseQR.hpp PATH_SUFFIXES suitesparse REQUIRED)
find_library(SPQR_PEER_LIBRARY spqr REQUIRED)
find_library(CHOLMOD_PEER_LIBRARY cholmod REQUIRED)
add_executable(spqr_peer ../spqr_peer.cpp)
target_include_directories(spqr_peer SYSTEM PRIVATE ${SPQR_HEADERS})
target_link_libraries(spqr_peer PRIVATE ${SPQR_PEER_LIBRARY} ${CHOLMOD_PEER_LIBRARY})
add_executable(factor_peers ../factor_peers.cpp)
target_link_libraries(factor_peers PRIVATE cholmod dmumps_seq openblas)
