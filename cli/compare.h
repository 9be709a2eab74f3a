/* The table of `lyric compare`, for other programs to read. */
#ifndef CLI_COMPARE_H
#define CLI_COMPARE_H

#include <lyric/compare.h>

/* Writes the runs that are done as CSV, anew, so that an interrupted comparison leaves those that
 * it has. Without any, only finds out whether it could. The path may be NULL. */
lyric_status save_comparison(const lyric_comparison *c, const char *path, lyric_error *error);
void print_comparison_json(const lyric_comparison *c);

#endif
