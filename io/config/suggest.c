/* Matching a word against the choices, and suggesting the nearest one. */
#include "integrators/stepper.h"
#include "io/config/config.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum { LONGEST = 40 };

/* The fewest insertions, deletions, replacements and swaps of neighbours that turn a into b. */
static int edit_distance(const char *a, const char *b) {
    const int rows = (int)strnlen(a, LONGEST), cols = (int)strnlen(b, LONGEST);
    int d[LONGEST + 1][LONGEST + 1] = {{0}};
    for (int i = 0; i <= rows; i++) {
        for (int j = 0; j <= cols; j++) {
            if (i == 0 || j == 0) {
                d[i][j] = i + j;
                continue;
            }
            const int x = tolower((unsigned char)a[i - 1]), y = tolower((unsigned char)b[j - 1]);
            d[i][j] = min_int(min_int(d[i - 1][j], d[i][j - 1]) + 1, d[i - 1][j - 1] + (x != y));
            if (i > 1 && j > 1 && x == tolower((unsigned char)b[j - 2]) &&
                y == tolower((unsigned char)a[i - 2])) {
                d[i][j] = min_int(d[i][j], d[i - 2][j - 2] + 1);
            }
        }
    }
    return d[rows][cols];
}

lyric_status choose_word(int *index, const char *word, const char *what, const char *const *choices,
                         int count, lyric_error *error) {
    int nearest = 0;
    for (int k = 0; k < count; k++) {
        if (strcasecmp(word, choices[k]) == 0) {
            *index = k;
            return LYRIC_OK;
        }
        nearest =
            edit_distance(word, choices[k]) < edit_distance(word, choices[nearest]) ? k : nearest;
    }
    error_set(error, "unknown %s '%.60s';", what, word);
    const bool close = 2 * edit_distance(word, choices[nearest]) <= (int)strnlen(word, LONGEST);
    if (close) {
        error_append(error, " did you mean '%s'?", choices[nearest]);
    }
    for (int k = 0; k < count; k++) {
        error_append(error, "%s%s",
                     k       ? ", "
                     : close ? " The choices are "
                             : " the choices are ",
                     choices[k]);
    }
    return LYRIC_BAD_INPUT;
}

lyric_status choose_method(lyric_method *id, const char *word, lyric_error *error) {
    const char *names[METHOD_COUNT];
    for (int k = 0; k < LENGTH(names); k++) {
        names[k] = lyric_method_name(k);
    }
    int index = 0;
    TRY(choose_word(&index, word, "method", names, LENGTH(names), error));
    *id = index;
    return LYRIC_OK;
}
void lead_to_our_key(const char *key, const char *section, lyric_error *error) {
    static const char steps[] = "time.outputs for the records, or solver.steps for the steps";
    static const struct {
        const char *theirs, *section, *ours; /* without a section, it holds in any */
    } habits[] = {
        {"T", NULL, "time.end"},
        {"tf", NULL, "time.end"},
        {"t0", NULL, "time.start"},
        {"tspan", NULL, "time.start and time.end"},
        {"dt", NULL, steps},
        {"N", "time", steps},
        {"N", "solver", steps},
        {"N", "matrices", "S for the cross term"},
        {"N", "the config", "matrices.S for the cross term, or time.outputs for the records"},
        {"P0", NULL, "matrices.X0"},
        {"diag", NULL, "diagonal"}};
    for (int k = 0; k < LENGTH(habits); k++) {
        if (strcasecmp(key, habits[k].theirs) == 0 &&
            (!habits[k].section || strcmp(section, habits[k].section) == 0)) {
            error_set(error, "unknown key '%s'; use %s", key, habits[k].ours);
        }
    }
}
