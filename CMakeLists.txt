cmake_minimum_required(VERSION 3.21)
project(lyric
  VERSION 1.2.0
  DESCRIPTION "Differential Riccati and Lyapunov equations"
  LANGUAGES C)

option(LYRIC_IO "Build lyric::io and the program, which need HDF5, matio, libyaml, libzip and muparser" ON)
option(LYRIC_SUITESPARSE "Build low-rank storage, which needs SuiteSparse and so the GPL" ON)
option(LYRIC_SUNDIALS "Build the method cvode" ON)
option(LYRIC_PORTABLE "Use only what any POSIX system has, also on Linux" OFF)
option(LYRIC_PYTHON "Build the solvers of the Python package" OFF)
option(LYRIC_OCTAVE "Build the Octave package" OFF)
option(LYRIC_PETSC "Also build petsc/lyric, the program with iterative solves and MPI" OFF)
option(LYRIC_TESTS "Build the tests and the benchmarks, which need cmocka and Arb" OFF)
option(LYRIC_FUZZ "Build the fuzzers, which need clang" OFF)
option(LYRIC_WERROR "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(platform/platform.cmake)

# How every file of the project is compiled.
add_library(lyric_settings INTERFACE)
target_include_directories(lyric_settings INTERFACE "${PROJECT_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}/include")
target_compile_definitions(lyric_settings INTERFACE _GNU_SOURCE LYRIC_VERSION="${PROJECT_VERSION}"
  $<$<BOOL:${LYRIC_PORTABLE}>:LYRIC_PORTABLE> LYRIC_HAS_CVODE=$<BOOL:${LYRIC_SUNDIALS}>)
target_compile_options(lyric_settings INTERFACE
  -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
  -fno-fast-math -fopenmp-simd -ffp-contract=fast -fno-math-errno
  $<$<BOOL:${LYRIC_WERROR}>:-Werror>
  $<$<STREQUAL:$<CONFIG>,>:-O3>)
# Linked with a host project's -ffast-math or -Ofast, our libraries would flush subnormal numbers.
add_link_options(-fno-fast-math -fno-unsafe-math-optimizations -O2)
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# Each part that may be left out has files of its own. solvers/absent/ stands in for the projection.
if(LYRIC_SUITESPARSE)
  set(lyric_left_out "/solvers/absent/")
else()
  set(lyric_left_out "/lib/krylov/|/lib/stability/|/solvers/projection/")
endif()
if(NOT LYRIC_SUNDIALS)
  string(APPEND lyric_left_out "|/integrators/cvode/")
endif()

# The program and the tests reach inside the libraries, so they link these archives.
function(lyric_archive name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "FOLDERS;LINKS")
  list(TRANSFORM arg_FOLDERS APPEND "/*.c")
  file(GLOB sources CONFIGURE_DEPENDS ${arg_FOLDERS})
  list(FILTER sources EXCLUDE REGEX "/main\\.c$|${lyric_left_out}")
  add_library(${name} STATIC ${sources})
  target_link_libraries(${name} PUBLIC lyric_settings ${arg_LINKS})
endfunction()

# A shared library of one archive, which exports the public names alone.
function(lyric_shared name archive)
  add_library(lyric_${name} SHARED $<TARGET_OBJECTS:${archive}>)
  add_library(lyric::${name} ALIAS lyric_${name})
  target_include_directories(lyric_${name} INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_options(lyric_${name} PRIVATE ${lyric_link_library})
  set_target_properties(lyric_${name} PROPERTIES
    EXPORT_NAME ${name} OUTPUT_NAME lyric-${name} INSTALL_RPATH "${lyric_origin}"
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
endfunction()

lyric_archive(lyric_base FOLDERS lib lib/dense lib/sparse lib/operator lib/wide LINKS lyric_lapack)
set_source_files_properties(lib/wide/wide.c lib/wide/wide_mul.c lib/wide/triangular.c
  lib/pencil/tracked.c lib/phi/spectral.c lib/schemes/collocation.c
  PROPERTIES COMPILE_OPTIONS -ffp-contract=off)
lyric_archive(lyric_solvers
  FOLDERS lib/phi lib/algebraic lib/krylov lib/map lib/pencil lib/piecewise lib/schemes
    lib/stability problems problems/survey integrators "integrators/*" solvers "solvers/*"
  LINKS lyric_base lyric_suitesparse lyric_cvode)
lyric_shared(core lyric_solvers)
target_sources(lyric_core PRIVATE $<TARGET_OBJECTS:lyric_base>)
target_link_libraries(lyric_core PRIVATE lyric_lapack lyric_suitesparse lyric_cvode)

if(LYRIC_IO)
  lyric_archive(lyric_files
    FOLDERS io io/formats io/result io/config io/config/expressions io/config/recipes
    LINKS lyric_solvers lyric_formats)
  lyric_shared(io lyric_files)
  target_link_libraries(lyric_io PUBLIC lyric_core PRIVATE lyric_base lyric_formats)

  lyric_archive(lyric_commands FOLDERS cli LINKS lyric_files)
  add_executable(lyric_program cli/main.c)
  target_link_libraries(lyric_program PRIVATE lyric_commands)
  target_link_options(lyric_program PRIVATE ${lyric_link_program})
  set_target_properties(lyric_program PROPERTIES OUTPUT_NAME lyric)
endif()

if(LYRIC_PETSC)
  add_subdirectory(petsc)
endif()
if(LYRIC_PYTHON)
  add_subdirectory(python)
endif()
if(LYRIC_OCTAVE)
  add_subdirectory(octave)
endif()
if(LYRIC_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
if(LYRIC_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
if(PROJECT_IS_TOP_LEVEL)
  include(cmake/install.cmake)
endif()
