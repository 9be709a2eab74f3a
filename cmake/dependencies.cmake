# Finds the libraries that lyric stands on. `./dev build` installs them on Debian.
find_package(PkgConfig REQUIRED)

# An interface target for libraries that Debian 12 ships without a usable package file.
function(lyric_find target header)
  find_path(${target}_INCLUDE ${header} PATH_SUFFIXES suitesparse REQUIRED)
  add_library(${target} INTERFACE)
  target_include_directories(${target} SYSTEM INTERFACE "${${target}_INCLUDE}")
  foreach(library IN LISTS ARGN)
    find_library(LYRIC_${library}_LIBRARY ${library} REQUIRED)
    target_link_libraries(${target} INTERFACE "${LYRIC_${library}_LIBRARY}")
  endforeach()
endfunction()

pkg_check_modules(LYRIC_OPENBLAS REQUIRED IMPORTED_TARGET openblas)
lyric_find(lyric_lapack lapacke.h lapacke)
target_link_libraries(lyric_lapack INTERFACE PkgConfig::LYRIC_OPENBLAS m)

lyric_find(lyric_suitesparse umfpack.h umfpack cholmod)

lyric_find(lyric_cvode cvode/cvode.h sundials_cvode)
find_library(LYRIC_SUNDIALS_CORE sundials_core) # from SUNDIALS 7 on
if(LYRIC_SUNDIALS_CORE)
  target_link_libraries(lyric_cvode INTERFACE "${LYRIC_SUNDIALS_CORE}")
endif()

if(LYRIC_IO)
  # Not pkg-config: once SUNDIALS is installed it picks the MPI build, and matio links the serial one.
  find_package(HDF5 1.10.7 REQUIRED COMPONENTS C)
  find_package(ZLIB REQUIRED)
  lyric_find(lyric_formats matio.h matio)
  pkg_check_modules(LYRIC_YAML REQUIRED IMPORTED_TARGET yaml-0.1)
  pkg_check_modules(LYRIC_MUPARSER REQUIRED IMPORTED_TARGET muparser)
  target_link_libraries(lyric_formats INTERFACE
    HDF5::HDF5 ZLIB::ZLIB PkgConfig::LYRIC_YAML PkgConfig::LYRIC_MUPARSER)
endif()
