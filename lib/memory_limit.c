/* How much memory the machine, the rlimits and the cgroups leave to this process. */
#include "lib/pool.h"

#include "platform/platform.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

static double limit_in_file(const char *path) {
    char line[64] = "";
    FILE *file = fopen(path, "re");
    if (file) {
        if (!fgets(line, sizeof line, file)) {
            line[0] = '\0';
        }
        fclose(file);
    }
    const double bytes = strtod(line, NULL);
    return bytes > 0 ? bytes : INFINITY;
}

/* The least limit of a group and of those above it, where Slurm puts that of the job. The name of
 * the group is used up. */
static double limit_of_group(const char *mount, char *group, const char *file) {
    double bytes = INFINITY;
    for (char *slash = group + strlen(group); slash; slash = strrchr(group, '/')) {
        char path[2 * PATH_MAX];
        *slash = '\0';
        snprintf(path, sizeof path, "%s%s/%s", mount, group, file);
        bytes = fmin(bytes, limit_in_file(path));
    }
    return bytes;
}

/* Each line is NUMBER:CONTROLLERS:GROUP, and that of version 2 names no controller. */
static double limit_of_cgroups(void) {
    char line[PATH_MAX];
    double bytes = INFINITY;
    FILE *file = fopen(OWN_CGROUPS, "re");
    while (file && fgets(line, sizeof line, file)) {
        char *rest = line;
        strsep(&rest, ":");
        const char *controllers = strsep(&rest, ":");
        char *group = strsep(&rest, "\n");
        if (group && !*controllers) {
            bytes = fmin(bytes, limit_of_group("/sys/fs/cgroup", group, "memory.max"));
        } else if (group && strstr(controllers, "memory")) {
            bytes = fmin(bytes,
                         limit_of_group("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes"));
        }
    }
    if (file) {
        fclose(file);
    }
    return bytes;
}

double memory_limit(void) {
    double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    struct rlimit address_space;
    if (getrlimit(RLIMIT_AS, &address_space) == 0 && address_space.rlim_cur != RLIM_INFINITY) {
        bytes = fmin(bytes, (double)address_space.rlim_cur);
    }
    return fmin(bytes, limit_of_cgroups());
}
