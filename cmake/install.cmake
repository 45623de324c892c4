# What `cmake --install` and CPack deliver.

include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/onset)
set(data_folder ${CMAKE_INSTALL_DATADIR}/onset)

# The installed program finds a cluster's libraries where the build did.
set_target_properties(onset PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS onset)
install(TARGETS onset_core EXPORT onsetTargets)
install(DIRECTORY include/onset TYPE INCLUDE)

# Under the prefix /usr, this is where Debian's Python looks.
set(python_folder lib/python3/dist-packages)
file(RELATIVE_PATH from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_PREFIX}/${python_folder})
onset_plot_launcher(installed/onset-plot ${from_bin})
install(PROGRAMS ${PROJECT_BINARY_DIR}/installed/onset-plot TYPE BIN)
install(DIRECTORY postprocess/onset DESTINATION ${python_folder} OPTIONAL PATTERN __pycache__ EXCLUDE)

install(EXPORT onsetTargets NAMESPACE onset:: DESTINATION ${package_folder})
write_basic_package_version_file(onsetConfigVersion.cmake COMPATIBILITY SameMinorVersion)
install(FILES cmake/onsetConfig.cmake cmake/onsetDependencies.cmake
              ${PROJECT_BINARY_DIR}/onsetConfigVersion.cmake DESTINATION ${package_folder})

install(DIRECTORY input jobscripts examples DESTINATION ${data_folder} USE_SOURCE_PERMISSIONS OPTIONAL
        PATTERN "*.h5" EXCLUDE PATTERN "*.h5.work" EXCLUDE PATTERN build EXCLUDE
        PATTERN __pycache__ EXCLUDE)
install(DIRECTORY docs/ TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The onset developers")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "openmpi-bin, libopenblas0, python3, python3-h5py, python3-numpy, python3-matplotlib")
# Only a program that links the library needs these.
string(JOIN ", " CPACK_DEBIAN_PACKAGE_SUGGESTS python3-xarray g++ cmake pkg-config libpetsc-complex-dev
       libslepc-complex-dev libfftw3-mpi-dev libhdf5-openmpi-dev libfmt-dev libtomlplusplus-dev
       libopenblas-dev zlib1g-dev)
include(CPack)
