# Finds the libraries that lyric stands on. `./dev build` installs them on Debian.
find_package(PkgConfig REQUIRED)

# An interface target for libraries that Debian 12 ships without a usable package file.
function(lyric_find target header)
  find_path(${target}_INCLUDE ${header} PATH_SUFFIXES suitesparse openblas flint REQUIRED)
  add_library(${target} INTERFACE)
  target_include_directories(${target} SYSTEM INTERFACE "${${target}_INCLUDE}")
  foreach(library IN LISTS ARGN)
    find_library(LYRIC_${library}_LIBRARY ${library} REQUIRED)
    target_link_libraries(${target} INTERFACE "${LYRIC_${library}_LIBRARY}")
  endforeach()
endfunction()

# Fedora has no openblas.pc, calls the threaded library openblasp, and has LAPACKE inside it.
pkg_check_modules(LYRIC_OPENBLAS QUIET openblas)
find_library(LYRIC_OPENBLAS_LIBRARY NAMES openblasp openblas HINTS ${LYRIC_OPENBLAS_LIBRARY_DIRS} REQUIRED)
find_path(LYRIC_OPENBLAS_INCLUDE openblas_config.h HINTS ${LYRIC_OPENBLAS_INCLUDE_DIRS}
  PATH_SUFFIXES openblas REQUIRED)
include(CheckLibraryExists)
check_library_exists("${LYRIC_OPENBLAS_LIBRARY}" LAPACKE_dgees "" LYRIC_OPENBLAS_HAS_LAPACKE)
if(LYRIC_OPENBLAS_HAS_LAPACKE)
  lyric_find(lyric_lapack lapacke.h)
else()
  lyric_find(lyric_lapack lapacke.h lapacke)
endif()
target_include_directories(lyric_lapack SYSTEM BEFORE INTERFACE "${LYRIC_OPENBLAS_INCLUDE}")
target_link_libraries(lyric_lapack INTERFACE "${LYRIC_OPENBLAS_LIBRARY}" m)

if(LYRIC_SUITESPARSE)
  lyric_find(lyric_suitesparse umfpack.h umfpack cholmod)
else()
  add_library(lyric_suitesparse INTERFACE)
endif()

if(LYRIC_SUNDIALS)
  lyric_find(lyric_cvode cvode/cvode.h sundials_cvode)
  find_library(LYRIC_SUNDIALS_CORE sundials_core) # from SUNDIALS 7 on
  if(LYRIC_SUNDIALS_CORE)
    target_link_libraries(lyric_cvode INTERFACE "${LYRIC_SUNDIALS_CORE}")
  endif()
  # If SUNDIALS 7 was built with MPI, every header of it includes mpi.h. We start no MPI.
  file(STRINGS "${lyric_cvode_INCLUDE}/sundials/sundials_config.h" lyric_sundials_mpi
    REGEX "define SUNDIALS_MPI_ENABLED +1")
  if(LYRIC_SUNDIALS_CORE AND lyric_sundials_mpi)
    find_package(MPI REQUIRED COMPONENTS C)
    target_link_libraries(lyric_cvode INTERFACE MPI::MPI_C)
  endif()
else()
  add_library(lyric_cvode INTERFACE)
endif()

if(LYRIC_IO)
  # Not pkg-config: once SUNDIALS is installed it picks the MPI build, and matio links the serial one.
  find_package(HDF5 1.10.7 REQUIRED COMPONENTS C)
  find_package(ZLIB REQUIRED)
  lyric_find(lyric_formats matio.h matio)
  pkg_check_modules(LYRIC_YAML REQUIRED IMPORTED_TARGET yaml-0.1)
  pkg_check_modules(LYRIC_ZIP REQUIRED IMPORTED_TARGET libzip)
  pkg_check_modules(LYRIC_MUPARSER REQUIRED IMPORTED_TARGET muparser)
  target_link_libraries(lyric_formats INTERFACE
    HDF5::HDF5 ZLIB::ZLIB PkgConfig::LYRIC_ZIP PkgConfig::LYRIC_YAML PkgConfig::LYRIC_MUPARSER)
endif()
