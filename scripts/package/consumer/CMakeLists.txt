# Another project that uses quire: fetched if QUIRE_FETCH is "GIT_REPOSITORY;<url>;GIT_TAG;<commit>", else as installed.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

if(QUIRE_FETCH)
  include(FetchContent)
  FetchContent_Declare(quire ${QUIRE_FETCH})
  FetchContent_MakeAvailable(quire)
else()
  find_package(quire 0.1 REQUIRED)
endif()

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE quire::quire)
