find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
nanobind_add_module(quire_python STABLE_ABI NB_STATIC NB_SUPPRESS_WARNINGS ${sources})
quire_compile_by_folder(quire_python)
target_compile_definitions(quire_python PRIVATE QUIRE_VERSION="${PROJECT_VERSION}")
target_link_libraries(quire_python PRIVATE quire_engine)
# Other modules in the process have an Eigen and a Boost of their own.
target_link_options(quire_python PRIVATE LINKER:--exclude-libs,ALL)
foreach(library nanobind-static nanobind-static-abi3)
  if(TARGET ${library})
    target_compile_options(${library} PRIVATE -w)
  endif()
endforeach()

# The folder `python` of the build can go on PYTHONPATH.
set(package ${PROJECT_BINARY_DIR}/python/quire)
set_target_properties(quire_python PROPERTIES OUTPUT_NAME _engine LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/quire quire/*.py*)
foreach(module IN LISTS modules)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/quire/${module} ${package}/${module} SYMBOLIC)
endforeach()

if(SKBUILD)
  install(TARGETS quire_python LIBRARY DESTINATION quire)
  install(TARGETS quire_cli RUNTIME DESTINATION quire/bin)
  install(FILES _quire_command.py DESTINATION .)
endif()
