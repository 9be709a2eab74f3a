# The options that only GNU's linker and its kin have. Without them, the visibility of the symbols
# still keeps our private names out of the shared libraries.
if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND NOT LYRIC_PORTABLE)
  set(lyric_link_program "LINKER:--as-needed")
  set(lyric_link_module ${lyric_link_program} "LINKER:--exclude-libs,ALL")
  set(lyric_link_library ${lyric_link_program}
    "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map"
    $<$<NOT:$<CONFIG:Sanitize,Fuzz>>:LINKER:--no-undefined>)
endif()
if(APPLE)
  set(lyric_origin "@loader_path")
else()
  set(lyric_origin "$ORIGIN")
endif()
