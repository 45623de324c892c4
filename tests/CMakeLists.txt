find_package(GTest)
if(NOT GTest_FOUND)
  message(WARNING "GoogleTest was not found, so the tests are left out")
  return()
endif()

# Settings that keep MPI on this machine, and let it have more ranks than cores.
file(STRINGS support/mpi.env mpi_environment)
list(APPEND mpi_environment ONSET_YIELDING=${CMAKE_CURRENT_BINARY_DIR}/libyielding.so)

# The time of a test is spent in the library, so its own code need only compile quickly.
add_compile_options($<$<CONFIG:Release>:-O1>)

add_library(test_main OBJECT support/main.cpp)
target_link_libraries(test_main PUBLIC onset_core GTest::gtest)
target_include_directories(test_main PUBLIC .)
target_compile_definitions(test_main PUBLIC ONSET_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_precompile_headers(test_main PRIVATE ../cmake/precompiled/tests.hpp)

function(onset_add_test name ranks)
  add_test(NAME ${name} COMMAND ${ARGN})
  # An mpirun that ends removes the scratch folder in which another is about to start.
  set(scratch OMPI_MCA_orte_tmpdir_base=${CMAKE_CURRENT_BINARY_DIR}/scratch/${name})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${mpi_environment};${scratch}"
                                          PROCESSORS ${ranks} TIMEOUT 900)
endfunction()

# The sources of tests/PART/ become build/tests/test_PART, and those of tests/flows/NAME/
# become test_flows_NAME. Suites named Parallel* also run on 2 and 3 unlike ranks.
file(GLOB_RECURSE folders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp)
list(TRANSFORM folders REPLACE "/[^/]*$" "")
list(REMOVE_DUPLICATES folders)
list(FILTER folders EXCLUDE REGEX "^(support|cli)")
foreach(folder IN LISTS folders)
  string(REPLACE "/" "_" name ${folder})
  file(GLOB sources ${folder}/*.cpp)
  add_executable(test_${name} ${sources})
  target_link_libraries(test_${name} PRIVATE test_main)
  target_precompile_headers(test_${name} REUSE_FROM test_main)
  onset_add_test(${name} 1 test_${name})

  set(parallel "")
  foreach(source IN LISTS sources)
    file(STRINGS ${source} suites REGEX "TEST(_F|_P)?\\(Parallel")
    list(APPEND parallel ${suites})
  endforeach()
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${sources})
  if(parallel)
    foreach(ranks 2 3)
      onset_add_test(${name}_on_${ranks}_ranks ${ranks} ${MPIEXEC_EXECUTABLE}
                     ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${CMAKE_CURRENT_SOURCE_DIR}/support/unlike-nodes.sh
                     $<TARGET_FILE:test_${name}>
                     --gtest_filter=Parallel*:*/Parallel*)
    endforeach()
  endif()
endforeach()

add_executable(onset-model cli/model.cpp)
target_link_libraries(onset-model PRIVATE onset_core)

# For LD_PRELOAD.
foreach(name faults yielding)
  add_library(${name} MODULE support/${name}.cpp)
  target_link_libraries(${name} PRIVATE ${CMAKE_DL_LIBS})
  add_dependencies(onset-model ${name})
endforeach()

function(onset_add_pytest name path)
  onset_add_test(${name} 1 ${CMAKE_COMMAND} -E env ONSET_BUILD=${PROJECT_BINARY_DIR}
                 ${ONSET_PYTHON} -m pytest -q -rs -p no:cacheprovider ${path})
  set_tests_properties(${name} PROPERTIES SKIP_REGULAR_EXPRESSION "\n[0-9]+ skipped in ")
endfunction()

# Each tests/cli/test_NAME.py runs the program as a user does, as the test cli_NAME.
file(GLOB scripts CONFIGURE_DEPENDS cli/test_*.py)
foreach(script IN LISTS scripts)
  string(REGEX REPLACE ".*/test_(.*)\\.py" "cli_\\1" name ${script})
  onset_add_pytest(${name} ${script})
endforeach()

file(GLOB scripts CONFIGURE_DEPENDS ../postprocess/tests/test_*.py)
if(scripts)
  onset_add_pytest(postprocess ${PROJECT_SOURCE_DIR}/postprocess/tests)
endif()
