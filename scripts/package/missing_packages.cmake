# pip shows only the end of a failed build, and CMake stops at the first thing that it lacks. So on Debian and its
# relatives, all that is missing is named at once, and before the compiler is looked for.
option(QUIRE_CHECK_PACKAGES "Ask dpkg whether the build's packages are installed" ON)
find_program(dpkg_query dpkg-query)
if(NOT QUIRE_CHECK_PACKAGES OR NOT dpkg_query)
  return()
endif()

file(STRINGS ${CMAKE_CURRENT_LIST_DIR}/../packages/build.txt packages)
list(REMOVE_ITEM packages cmake ninja-build pocl-opencl-icd)  # pip brings the first two, and a driver is optional.
set(missing)
foreach(package IN LISTS packages)
  execute_process(COMMAND ${dpkg_query} -W "-f=\${Status}" ${package} OUTPUT_VARIABLE status ERROR_QUIET)
  if(NOT status MATCHES "ok installed")
    list(APPEND missing ${package})
  endif()
endforeach()
if(NOT EXISTS "${Python_INCLUDE_DIR}/Python.h")
  list(APPEND missing python3-dev)
endif()
if(missing)
  list(JOIN missing " " missing)
  message(FATAL_ERROR "quire cannot be built, since packages are missing. Install them with\n"
                      "  sudo apt-get install --no-install-recommends ${missing}\n"
                      "If you have them from elsewhere, give pip -C cmake.define.QUIRE_CHECK_PACKAGES=OFF.")
endif()
