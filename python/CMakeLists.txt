# The module lyric._native. It holds both libraries, so it needs no installed lyric.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

file(GLOB sources CONFIGURE_DEPENDS native/*.c)
Python_add_library(lyric_python MODULE ${sources})
target_link_libraries(lyric_python PRIVATE lyric_files)
target_link_options(lyric_python PRIVATE ${lyric_link_module})
set(package "${CMAKE_CURRENT_BINARY_DIR}/lyric")
set_target_properties(lyric_python PROPERTIES OUTPUT_NAME _native LIBRARY_OUTPUT_DIRECTORY "${package}")
# From 3.11 on, one module serves every later Python that has a GIL. A free-threaded one needs its own.
execute_process(COMMAND "${Python_EXECUTABLE}" -c
  "import sysconfig as s; print(s.get_config_var('EXT_SUFFIX') if s.get_config_var('Py_GIL_DISABLED') else '')"
  OUTPUT_VARIABLE free_threaded_suffix OUTPUT_STRIP_TRAILING_WHITESPACE)
if(free_threaded_suffix)
  set_target_properties(lyric_python PROPERTIES SUFFIX "${free_threaded_suffix}")
elseif(Python_VERSION VERSION_GREATER_EQUAL 3.11)
  target_compile_definitions(lyric_python PRIVATE Py_LIMITED_API=0x030B0000)
  set_target_properties(lyric_python PROPERTIES SUFFIX .abi3.so)
endif()
install(TARGETS lyric_python DESTINATION lyric COMPONENT python EXCLUDE_FROM_ALL)

# With these links, build/python is the whole package, for PYTHONPATH.
file(GLOB modules CONFIGURE_DEPENDS lyric/*.py lyric/*.pyi lyric/py.typed)
file(MAKE_DIRECTORY "${package}")
foreach(module IN LISTS modules)
  cmake_path(GET module FILENAME name)
  file(CREATE_LINK "${module}" "${package}/${name}" SYMBOLIC)
endforeach()
