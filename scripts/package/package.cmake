# What `cmake --install` and `cpack` deliver: the program as the component `program`, the library as `library`.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(man_page ${PROJECT_BINARY_DIR}/quire.1)
set(completion ${PROJECT_BINARY_DIR}/quire.bash)
add_custom_command(OUTPUT ${man_page}.gz ${completion} DEPENDS quire_cli VERBATIM
                   COMMAND quire_cli --man-page > ${man_page}
                   COMMAND gzip -9nf ${man_page}
                   COMMAND quire_cli --bash-completion > ${completion})
add_custom_target(quire_manual ALL DEPENDS ${man_page}.gz ${completion})

set(documents ${CMAKE_INSTALL_DATAROOTDIR}/doc)
install(TARGETS quire_cli COMPONENT program)
install(FILES ${man_page}.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT program)
install(FILES ${completion} DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/bash-completion/completions RENAME quire
        COMPONENT program)
install(DIRECTORY docs DESTINATION ${documents}/quire COMPONENT program)
install(FILES README.md DESTINATION ${documents}/quire COMPONENT program OPTIONAL)
install(FILES LICENSE DESTINATION ${documents}/quire RENAME copyright COMPONENT program)

set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/quire)
install(TARGETS quire_library EXPORT quire COMPONENT library INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY engine/include/quire TYPE INCLUDE COMPONENT library)
install(EXPORT quire NAMESPACE quire:: FILE quire-targets.cmake DESTINATION ${config_folder} COMPONENT library)
write_basic_package_version_file(quire-config-version.cmake COMPATIBILITY SameMinorVersion)
install(FILES ${CMAKE_CURRENT_LIST_DIR}/quire-config.cmake ${PROJECT_BINARY_DIR}/quire-config-version.cmake
        DESTINATION ${config_folder} COMPONENT library)
install(FILES LICENSE DESTINATION ${documents}/libquire-dev RENAME copyright COMPONENT library)

if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The quire authors" CACHE STRING "The Maintainer field of the Debian packages")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)

# dpkg-shlibdeps finds what is linked. PROJ is opened at run time, and Debian names its package after its soname.
get_directory_property(proj_soname DIRECTORY engine DEFINITION proj_soname)
string(REPLACE ".so." "" proj_package ${proj_soname})
get_directory_property(gdal_soname DIRECTORY engine DEFINITION gdal_soname)
string(REPLACE ".so." "" gdal_package ${gdal_soname})
set(CPACK_DEBIAN_PROGRAM_PACKAGE_NAME quire)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_DEPENDS ${proj_package})
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SUGGESTS "${gdal_package}, pocl-opencl-icd | opencl-icd, bash-completion")
set(CPACK_DEBIAN_PROGRAM_DESCRIPTION
    "Adjusts photo blocks, survey networks and planetary control networks under a\nmemory ceiling, and reports their precision and reliability.")

set(CPACK_DEBIAN_LIBRARY_PACKAGE_NAME libquire-dev)
set(CPACK_DEBIAN_LIBRARY_PACKAGE_SECTION libdevel)
set(library_needs libboost-iostreams-dev libfmt-dev liblmdb-dev liblz4-dev libopenblas-pthread-dev libtbb-dev
                  libexpat1-dev libxxhash-dev libzip-dev libzstd-dev ocl-icd-opencl-dev pkg-config ${proj_package})
list(JOIN library_needs ", " CPACK_DEBIAN_LIBRARY_PACKAGE_DEPENDS)
set(CPACK_DEBIAN_LIBRARY_DESCRIPTION "The static library, its headers and its CMake package.")
include(CPack)
