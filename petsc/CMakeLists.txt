# petsc/lyric: the program again, with the back end. The libraries stay free of MPI.
find_package(MPI REQUIRED COMPONENTS C)
pkg_check_modules(LYRIC_PETSC_LIBRARY REQUIRED IMPORTED_TARGET PETSc>=3.18)

add_executable(lyric_petsc "${PROJECT_SOURCE_DIR}/cli/main.c" ranks.c systems.c)
target_link_libraries(lyric_petsc PRIVATE lyric_commands PkgConfig::LYRIC_PETSC_LIBRARY MPI::MPI_C)
set_target_properties(lyric_petsc PROPERTIES OUTPUT_NAME lyric)
