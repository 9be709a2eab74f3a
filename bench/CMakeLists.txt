# What `python -m bench` needs beside the program: a BLAS clock, and the C API without a process start.
foreach(name probe gallery)
  add_executable(bench_${name} ${name}.c)
  target_link_libraries(bench_${name} PRIVATE lyric_references)
endforeach()
