/* To be preloaded: a node of a cluster. With MOCK_LOCKS=nfs, flock is a lock on all bytes, as the
 * NFS client makes it; with MOCK_LOCKS=none, every lock fails. With MOCK_CGROUPS=FOLDER, the files
 * of cgroups are looked for under that folder. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <unistd.h>

#pragma GCC visibility push(default)

static bool locks_are(const char *kind) {
    const char *setting = getenv("MOCK_LOCKS");
    return setting && strcmp(setting, kind) == 0;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved
int fcntl(int file, int command, ...) {
    va_list rest;
    va_start(rest, command);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (locks_are("none") && (command == F_OFD_SETLK || command == F_OFD_GETLK)) {
        errno = ENOLCK;
        return -1;
    }
    return (int)syscall(SYS_fcntl, file, command, argument);
}

int flock(int file, int operation) {
    struct flock whole = {.l_type = (short)(operation & LOCK_UN   ? F_UNLCK
                                            : operation & LOCK_EX ? F_WRLCK
                                                                  : F_RDLCK)};
    return getenv("MOCK_LOCKS") ? fcntl(file, F_OFD_SETLK, &whole)
                                : (int)syscall(SYS_flock, file, operation);
}

FILE *fopen(const char *path, const char *mode) {
    FILE *(*real)(const char *, const char *) = dlsym(RTLD_NEXT, "fopen");
    const char *folder = getenv("MOCK_CGROUPS");
    char moved[4096];
    snprintf(moved, sizeof moved, "%s%s", folder && strstr(path, "/cgroup") ? folder : "", path);
    return real(moved, mode);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

#pragma GCC visibility pop
