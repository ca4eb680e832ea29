file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(quire_test_support OBJECT ${support})
target_link_libraries(quire_test_support PUBLIC quire_engine)
target_compile_definitions(quire_test_support PUBLIC QUIRE_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                           QUIRE_PROGRAM="${PROJECT_BINARY_DIR}/quire" DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
quire_compile_by_folder(quire_test_support)
# The tests themselves need no speed, and compile in half the time.
add_compile_options(-O0)
target_compile_options(quire_test_support PRIVATE -O1)
set_source_files_properties(support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# Each folder of *_test.cpp files is one test program.
file(GLOB tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*_test.cpp)
list(TRANSFORM tests REPLACE "/.*" "" OUTPUT_VARIABLE folders)
list(REMOVE_DUPLICATES folders)
set(skipped "include(\"${CMAKE_CURRENT_SOURCE_DIR}/skipped.cmake\")\n")
foreach(folder IN LISTS folders)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${folder}_tests ${sources})
  target_link_libraries(${folder}_tests PRIVATE quire_test_support)
  quire_compile_by_folder(${folder}_tests)
  add_test(NAME ${folder} COMMAND ${folder}_tests)
  string(APPEND skipped "quire_add_skipped_cases(${folder} \"${CMAKE_CURRENT_BINARY_DIR}/${folder}_tests\")\n")
endforeach()
file(CONFIGURE OUTPUT skipped_cases.cmake CONTENT "@skipped@" @ONLY)
set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${CMAKE_CURRENT_BINARY_DIR}/skipped_cases.cmake)
set_tests_properties(network placement runs PROPERTIES COST 100)  # The longest start first.
add_test(NAME campaign COMMAND ${PROJECT_SOURCE_DIR}/scripts/campaign/run.py --program $<TARGET_FILE:quire_cli> --runs 200)
target_sources(colmap_tests PRIVATE formats/reading.cpp)
target_sources(placement_tests PRIVATE colmap/control_field.cpp colmap/scene.cpp formats/reading.cpp)

if(QUIRE_PYTHON)
  add_custom_target(python_tests DEPENDS quire_python quire_cli)
  add_test(NAME python COMMAND ${Python_EXECUTABLE} -m pytest ${CMAKE_CURRENT_SOURCE_DIR}/python
                               --skipped-into=${CMAKE_CURRENT_BINARY_DIR}/python_skipped.txt)
  set_tests_properties(python PROPERTIES COST 100 ENVIRONMENT
                       "PYTHONPATH=${PROJECT_BINARY_DIR}/python;QUIRE_PROGRAM=${PROJECT_BINARY_DIR}/quire")
endif()

# Each C++ listing in the library's manual becomes a program that sees only the public headers.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/docs/library.md)
file(READ ${PROJECT_SOURCE_DIR}/docs/library.md manual)
set(number 0)
while(manual MATCHES "```cpp\n([^`]*)```(.*)")
  math(EXPR number "${number} + 1")
  set(listing "${CMAKE_MATCH_1}")
  set(manual "${CMAKE_MATCH_2}")
  file(CONFIGURE OUTPUT example_${number}.cpp CONTENT "@listing@" @ONLY)
  add_executable(example_${number} ${CMAKE_CURRENT_BINARY_DIR}/example_${number}.cpp)
  set_target_properties(example_${number} PROPERTIES INCLUDE_DIRECTORIES "")
  target_link_libraries(example_${number} PRIVATE quire::quire)
  if(NOT CMAKE_BUILD_TYPE STREQUAL Syntax)  # scripts/check-files.sh can link nothing.
    add_dependencies(linear_tests example_${number})
  endif()
endwhile()
