pkg_check_modules(LYRIC_CMOCKA REQUIRED IMPORTED_TARGET cmocka)
find_package(Threads REQUIRED)
lyric_find(lyric_arb arb_mat.h flint-arb flint)

# Sample matrices and high-precision references, which the benchmarks use too.
add_library(lyric_references STATIC support/exact.c support/samples.c)
target_link_libraries(lyric_references PUBLIC lyric_commands lyric_arb)
add_library(lyric_check STATIC support/check.c)
target_link_libraries(lyric_check PUBLIC lyric_references PkgConfig::LYRIC_CMOCKA Threads::Threads)

# Tests run side by side, so each keeps to one thread.
file(GLOB sources CONFIGURE_DEPENDS unit/*.c)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE lyric_check)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT OPENBLAS_NUM_THREADS=1 TIMEOUT 600)
endforeach()
target_link_options(test_api PRIVATE "LINKER:--wrap=calloc,--wrap=realloc")

# Compiled here too, so that the warnings and the linter cover it.
add_library(fuzz_readers_check OBJECT fuzz/readers.c)
target_link_libraries(fuzz_readers_check PRIVATE lyric_commands)
