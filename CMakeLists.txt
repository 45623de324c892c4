cmake_minimum_required(VERSION 3.20)
project(onset VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Finds where a flow stops being stable")

option(ONSET_NATIVE "Tune the code to the processor that builds it" OFF)
option(ONSET_TESTS "Build the tests" ON)
option(ONSET_BENCH "Offer the benchmarks, as the target 'bench'" ON)
# ccache cannot cache what is compiled with them.
string(COMPARE EQUAL "${CMAKE_CXX_COMPILER_LAUNCHER}" "" uncached)
option(ONSET_PRECOMPILE "Precompile the common headers of the library" ${uncached})

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

include(GNUInstallDirs)
include(cmake/onsetDependencies.cmake)
find_package(CLI11 REQUIRED)

add_compile_options(-Wall -Wextra -Wpedantic)
# Complex products are inlined, without the C99 recovery of infinities.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
if(ONSET_NATIVE)
  add_compile_options(-march=native)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*/*.cpp)
add_library(onset_core STATIC ${sources})
add_library(onset::onset ALIAS onset_core)
set_target_properties(onset_core PROPERTIES OUTPUT_NAME onset EXPORT_NAME onset)
target_compile_features(onset_core PUBLIC cxx_std_20)
target_include_directories(onset_core PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(onset_core
  PUBLIC PkgConfig::SLEPC FFTW::MPI LAPACK::LAPACK MPI::MPI_CXX fmt::fmt
  PRIVATE HDF5::HDF5 ZLIB::ZLIB tomlplusplus::tomlplusplus $<BUILD_INTERFACE:CLI11::CLI11>
          ${CMAKE_DL_LIBS})
set_source_files_properties(src/io/version.cpp PROPERTIES
                            COMPILE_DEFINITIONS ONSET_VERSION="${PROJECT_VERSION}")
if(ONSET_PRECOMPILE)
  target_precompile_headers(onset_core PRIVATE cmake/precompiled/library.hpp)
  set_source_files_properties(src/io/version.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
endif()

add_executable(onset src/main.cpp)
target_link_libraries(onset PRIVATE onset_core)

include(cmake/python.cmake)
include(cmake/install.cmake)

if(ONSET_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

# bench/NAME.cpp becomes build/bench/NAME, by the target bench_NAME.
if(ONSET_BENCH)
  add_custom_target(bench)
  file(GLOB benchmarks CONFIGURE_DEPENDS bench/*.cpp)
  foreach(source IN LISTS benchmarks)
    get_filename_component(name ${source} NAME_WE)
    add_executable(bench_${name} EXCLUDE_FROM_ALL ${source})
    set_target_properties(bench_${name} PROPERTIES OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY bench)
    target_link_libraries(bench_${name} PRIVATE onset_core)
    add_dependencies(bench bench_${name})
  endforeach()
  add_subdirectory(bench/thesis bench/thesis-build)
endif()
