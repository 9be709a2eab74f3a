# The package +lyric, whose functions share one private MEX file.
find_program(LYRIC_MKOCTFILE mkoctfile REQUIRED)
execute_process(COMMAND ${LYRIC_MKOCTFILE} -p OCTINCLUDEDIR
  OUTPUT_VARIABLE headers OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)

file(GLOB sources CONFIGURE_DEPENDS mex/*.c)
add_library(lyric_octave MODULE ${sources})
target_include_directories(lyric_octave SYSTEM PRIVATE "${headers}")
target_link_libraries(lyric_octave PRIVATE lyric_files)
target_link_options(lyric_octave PRIVATE ${lyric_link_module})
# Octave raises an error as a C++ exception, which passes through our frames.
target_compile_options(lyric_octave PRIVATE -fexceptions)
set(package "${CMAKE_CURRENT_BINARY_DIR}/+lyric")
set_target_properties(lyric_octave PROPERTIES
  OUTPUT_NAME native PREFIX "" SUFFIX .mex LIBRARY_OUTPUT_DIRECTORY "${package}/+internal")

# With these copies, build/octave is the whole package, for addpath.
file(GLOB_RECURSE functions CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *.m)
foreach(name IN LISTS functions)
  configure_file(${name} ${name} COPYONLY)
endforeach()

set(destination ${CMAKE_INSTALL_LIBDIR}/lyric/octave)
install(DIRECTORY +lyric DESTINATION ${destination} COMPONENT octave)
install(TARGETS lyric_octave DESTINATION ${destination}/+lyric/+internal COMPONENT octave)
