/* All that only Linux has, each with what stands in for it on any POSIX system. The option
 * LYRIC_PORTABLE takes the second way on Linux too. platform.cmake has the linker's part. */
#ifndef PLATFORM_PLATFORM_H
#define PLATFORM_PLATFORM_H

#include <errno.h>
#include <fcntl.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#if defined(__linux__) && !defined(LYRIC_PORTABLE)

#define QUICK_CLOCK CLOCK_MONOTONIC_COARSE
/* These locks belong to an open file. Those of POSIX end when the process closes any other. */
#define SET_FILE_LOCK F_OFD_SETLK
#define GET_FILE_LOCK F_OFD_GETLK
#define OWN_PROGRAM "/proc/self/exe"
#define OWN_CGROUPS "/proc/self/cgroup"
/* Declares a function of a library that may be absent, which is then NULL. */
#define OPTIONAL_FUNCTION(result, name, parameters) __attribute__((weak)) result name parameters
#define OPTIONAL_VARIABLE(type, pointer, name)                                                     \
    extern type name __attribute__((weak));                                                        \
    static type *const pointer = &name
/* Has a function called with the arguments and the environment, before any library starts. */
#define BEFORE_LIBRARIES __attribute__((section(".preinit_array"), used))

static inline void ask_for_huge_pages(void *start, size_t size) {
    madvise(start, size, MADV_HUGEPAGE);
}

/* Returns 0, or the number of an error. */
static inline int reserve_disk_space(int file, int64_t size) {
    return posix_fallocate(file, 0, size);
}

static inline int flush_to_disk(int file) {
    return fdatasync(file);
}

#else

#define QUICK_CLOCK CLOCK_MONOTONIC
#define SET_FILE_LOCK F_SETLK
#define GET_FILE_LOCK F_GETLK
#define OWN_PROGRAM ""
#define OWN_CGROUPS ""
#define OPTIONAL_FUNCTION(result, name, parameters) static result(*volatile name) parameters
#define OPTIONAL_VARIABLE(type, pointer, name) static type *volatile pointer
#define BEFORE_LIBRARIES __attribute__((unused))

static inline void ask_for_huge_pages(void *start, size_t size) {
    (void)start, (void)size;
}

static inline int reserve_disk_space(int file, int64_t size) {
    (void)file, (void)size;
    return EOPNOTSUPP;
}

static inline int flush_to_disk(int file) {
    return fsync(file);
}

#endif

/* Good to a hundredth of a second. */
static inline double quick_seconds(void) {
    struct timespec now;
    clock_gettime(QUICK_CLOCK, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

#endif
