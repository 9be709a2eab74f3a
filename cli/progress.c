/* Progress on standard error: one line that is redrawn on a terminal, and a few plain lines in a
 * log. */
#include "cli/cli.h"

#include <stdio.h>
#include <unistd.h>

enum { BAR_WIDTH = 30 };

progress progress_start(void) {
    const double now = wall_seconds();
    return (progress){.began = now, .shown = now, .terminal = isatty(STDERR_FILENO)};
}

int progress_report(double fraction, void *user) {
    progress *bar = user;
    const double now = wall_seconds(), elapsed = now - bar->began;
    if (now - bar->shown < (bar->terminal ? 0.1 : 0.5 + elapsed / 4)) {
        return 0;
    }
    bar->shown = now;
    bar->visible = bar->terminal;
    fputs(bar->terminal ? "\r\033[K" : "", stderr);
    if (fraction == 0) {
        fprintf(stderr, "  building the projection, %.1f s", elapsed);
    } else {
        const int done = (int)(fraction * BAR_WIDTH);
        fprintf(stderr, "  [%.*s%*s] %3.0f%%, %.1f s", done, "##############################",
                BAR_WIDTH - done, "", 100 * fraction, elapsed);
    }
    fputs(bar->terminal ? "" : "\n", stderr);
    return 0;
}

void progress_clear(progress *bar) {
    fputs(bar->visible ? "\r\033[K" : "", stderr);
    bar->visible = false;
}
