add_executable(fuzz_readers readers.c)
target_link_libraries(fuzz_readers PRIVATE lyric_commands)
target_link_options(fuzz_readers PRIVATE -fsanitize=fuzzer)
