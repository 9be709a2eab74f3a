pkg_check_modules(LYRIC_CMOCKA REQUIRED IMPORTED_TARGET cmocka)
find_package(Threads REQUIRED)
lyric_find(lyric_arb arb_mat.h flint)
find_library(LYRIC_ARB_LIBRARY flint-arb) # a part of FLINT from its version 3 on
if(LYRIC_ARB_LIBRARY)
  target_link_libraries(lyric_arb INTERFACE "${LYRIC_ARB_LIBRARY}")
endif()

# Sample matrices and high-precision references, which the benchmarks use too.
add_library(lyric_references STATIC support/exact.c support/precise.c support/samples.c)
target_link_libraries(lyric_references PUBLIC lyric_commands lyric_arb)
add_library(lyric_check STATIC support/check.c)
target_link_libraries(lyric_check PUBLIC lyric_references PkgConfig::LYRIC_CMOCKA Threads::Threads)

add_library(cluster MODULE support/cluster.c)
target_link_libraries(cluster PRIVATE lyric_settings ${CMAKE_DL_LIBS})

# support/processors/ says how a test comes to run as on another processor.
set(processors native)
add_library(processor_native INTERFACE)
function(lyric_processor name source wrapped)
  add_library(processor_${name} OBJECT support/processors/${source})
  target_link_libraries(processor_${name} PRIVATE lyric_settings)
  target_compile_definitions(processor_${name} PRIVATE ${ARGN})
  target_link_options(processor_${name} INTERFACE "LINKER:${wrapped}")
  set(processors ${processors} ${name} PARENT_SCOPE)
endfunction()
option(LYRIC_PROCESSORS "Link each test also as other processors would run it" OFF)
if(LYRIC_PROCESSORS)
  lyric_processor(uneven uneven.c --wrap=mat_combine,--wrap=mat_add)
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64" AND CMAKE_C_COMPILER_ID STREQUAL "GNU"
     AND CMAKE_C_COMPILER_VERSION VERSION_GREATER_EQUAL 12)
    lyric_processor(avx2 older.c --wrap=__cpu_indicator_init HAS_AVX2=1)
    lyric_processor(sse2 older.c --wrap=__cpu_indicator_init HAS_AVX2=0)
  endif()
endif()

set(seconds 900)
if(CMAKE_CROSSCOMPILING_EMULATOR)
  set(seconds 3600) # emulated arithmetic is a hundred times as slow
endif()

# Tests run side by side, so each keeps to one thread.
file(GLOB sources CONFIGURE_DEPENDS unit/*.c)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM stem)
  add_library(${stem}_object OBJECT ${source})
  target_link_libraries(${stem}_object PUBLIC lyric_check)
  foreach(processor IN LISTS processors)
    string(REPLACE "_native" "" name ${stem}_${processor})
    add_executable(${name})
    target_link_libraries(${name} PRIVATE ${stem}_object processor_${processor})
    add_test(NAME ${name} COMMAND ${name})
    set_tests_properties(${name} PROPERTIES
      ENVIRONMENT OPENBLAS_NUM_THREADS=1 TIMEOUT ${seconds} LABELS ${processor})
  endforeach()
endforeach()
target_link_options(test_api_object INTERFACE "LINKER:--wrap=calloc,--wrap=realloc")

# A slice of the sweep against Arb; `./dev sweep` runs all of it.
add_executable(sweep sweep/draw.c sweep/main.c sweep/warp.c)
target_link_libraries(sweep PRIVATE lyric_references)
add_test(NAME sweep COMMAND sweep 0 300 8)
set_tests_properties(sweep PROPERTIES ENVIRONMENT OPENBLAS_NUM_THREADS=1 TIMEOUT ${seconds} LABELS native)

# Compiled here too, so that the warnings and the linter cover it.
add_library(fuzz_readers_check OBJECT fuzz/readers.c)
target_link_libraries(fuzz_readers_check PRIVATE lyric_commands)
