# Another project that uses quire: from the git URL in QUIRE_URL if there is one, and else as installed.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

if(QUIRE_URL)
  include(FetchContent)
  FetchContent_Declare(quire GIT_REPOSITORY ${QUIRE_URL} GIT_TAG ${QUIRE_COMMIT})
  FetchContent_MakeAvailable(quire)
else()
  find_package(quire 0.1 REQUIRED)
endif()

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE quire::quire)
