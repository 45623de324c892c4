# Chooses the Python for onset-plot and the tests, and writes build/onset-plot.

# The Python that is first on the PATH may not see the packages of the system's, or the reverse.
if(NOT ONSET_PYTHON)
  set(candidates /usr/bin/python3 python3)
  if(onset_named STREQUAL "$ENV{CONDA_PREFIX}/lib/pkgconfig") # PETSc is conda's
    list(PREPEND candidates $ENV{CONDA_PREFIX}/bin/python3)
  endif()
  foreach(candidate IN LISTS candidates)
    execute_process(COMMAND ${candidate} -c "import h5py, sys; print(sys.executable, end='')"
                    OUTPUT_VARIABLE found ERROR_QUIET)
    if(found)
      set(ONSET_PYTHON "${found}" CACHE FILEPATH "A Python with h5py, NumPy and Matplotlib" FORCE)
      break()
    endif()
  endforeach()
endif()
if(NOT ONSET_PYTHON)
  message(STATUS "No Python with h5py was found; onset-plot will use the python3 of the PATH")
  set(ONSET_PYTHON /usr/bin/env python3)
endif()

# Writes a launcher that finds the package at `package_path`, from its own folder.
function(onset_plot_launcher file package_path)
  list(JOIN ONSET_PYTHON " " ONSET_PYTHON)
  configure_file(cmake/onset-plot.in ${file} @ONLY FILE_PERMISSIONS
                 OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
endfunction()

onset_plot_launcher(onset-plot ${PROJECT_SOURCE_DIR}/postprocess)
