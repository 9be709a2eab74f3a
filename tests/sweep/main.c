/* sweep FIRST COUNT [LARGEST]: holds `auto` to its promise on so many random problems.
 *
 * It fails on any silent miss, dishonest estimate, false failure or hang, and if more than one
 * problem in a hundred gets a warning. Each of those is printed with its seed. A failure counts as
 * a warning if an earlier record has said that no digit can be trusted. */
#include "tests/support/samples.h"
#include "tests/sweep/draw.h"

#include <stdio.h>
#include <stdlib.h>

typedef enum { RIGHT, WARNED, NO_REFERENCE, SILENT, DISHONEST, FAILED, HUNG, OUTCOMES } outcome;
static const char *const names[OUTCOMES] = {
    "right", "warned", "without a reference", "silently wrong", "underestimated", "failed", "hung"};

/* A run hangs if it reports progress more often than this. */
enum { MOST_STEPS = 1000000 };
/* Below this an error needs no estimate. The last bit of t does as much to an entry that decays to
 * the end of the range of a double. */
#define ROUNDING 1e-12
#define UNDERFLOW 1e-280

typedef struct {
    const drawn *d;
    int steps;
    double worst, worst_estimate; /* of the records */
    double underestimate;         /* the largest error over its estimate */
} tally;

static int count_step(double fraction, void *user) {
    (void)fraction;
    return ++((tally *)user)->steps > MOST_STEPS;
}

static double error_of(mat found, mat exact) {
    return mat_norm(plus(found, -1, exact)) / (mat_norm(exact) + UNDERFLOW);
}

/* Above 32 states, an entry counts only where its states are not negligible in their own units. */
static double entry_error(mat found, mat exact, const drawn *d) {
    const mat root = zeros(d->n, 1);
    double largest = 0, worst = 0;
    for (int i = 0; i < d->n; i++) {
        largest = fmax(largest, AT(exact, i, i) / pow(d->units.v[i], 2));
    }
    for (int i = 0; i < d->n; i++) {
        const double least = d->n > 32 ? 1e-2 * largest * pow(d->units.v[i], 2) : 0;
        root.v[i] = sqrt(fmax(AT(exact, i, i), least) + UNDERFLOW);
    }
    for (int k = 0; k < d->n * d->n; k++) {
        worst = fmax(worst, fabs(found.v[k] - exact.v[k]) / root.v[k % d->n] / root.v[k / d->n]);
    }
    return worst;
}

static int judge(const lyric_record *record, int index, void *user) {
    tally *t = user;
    const mat x = mat_view(record->x, record->n, record->n, record->n);
    const mat k = mat_view(record->k, record->k_rows, record->k_cols, record->k_rows);
    const double error = fmax(fmax(error_of(x, t->d->x[index]), error_of(k, t->d->k[index])),
                              entry_error(x, t->d->x[index], t->d));
    t->worst = fmax(t->worst, error);
    t->worst_estimate = fmax(t->worst_estimate, record->error);
    t->underestimate = fmax(t->underestimate, error > ROUNDING ? error / record->error : 0);
    return 0;
}

static outcome attempt(drawn *d, tally *t, lyric_error *error) {
    lyric_options options = LYRIC_OPTIONS_INIT;
    options.rtol = d->rtol;
    options.progress = count_step;
    options.progress_user = t;
    lyric_problem *problem = drawn_problem(d);
    lyric_solver *solver = NULL;
    lyric_status status = lyric_solver_create(&solver, problem, 0, d->end, &options, error);
    status = status == LYRIC_OK ? lyric_solve(solver, RECORDS, d->t, judge, t, error) : status;
    const char *warning = solver ? lyric_solver_statistics(solver)->warning : NULL;
    if (warning && status == LYRIC_OK) {
        error_set(error, "%s", warning);
    }
    lyric_solver_free(solver);
    lyric_problem_free(problem);
    const bool gave_notice = status == LYRIC_SOLVER_FAILED && warning && t->worst_estimate >= 1;
    if (status != LYRIC_OK && !gave_notice) {
        return status == LYRIC_CANCELLED ? HUNG : FAILED;
    }
    if (!warning && t->worst > 10 * d->rtol) {
        return SILENT;
    }
    return t->underestimate > 10 ? DISHONEST : warning ? WARNED : RIGHT;
}

/* Of the worst estimate of a problem over its worst error, where that is above rounding. */
static void print_sharpness(double *ratios, size_t count) {
    qsort(ratios, count, sizeof *ratios, compare_doubles);
    if (count > 0) {
        printf("estimate over error in %zu problems: least %.2g, median %.2g, most %.2g\n", count,
               ratios[0], ratios[count / 2], ratios[count - 1]);
    }
}

int main(int argc, char **argv) {
    if (argc < 3) {
        fputs("Usage: sweep FIRST COUNT [LARGEST]\n", stderr);
        return 2;
    }
    const long first = strtol(argv[1], NULL, 10), count = strtol(argv[2], NULL, 10);
    const int largest = argc > 3 ? (int)strtol(argv[3], NULL, 10) : 80;
    long found[OUTCOMES] = {0}, done = 0;
    double *ratios = calloc((size_t)count + 1, sizeof *ratios);
    size_t measured = 0;
    for (long seed = first; done < count; seed++) {
        drawn d;
        draw(&d, (uint64_t)seed, largest);
        tally t = {.d = &d};
        lyric_error error = {""};
        const bool usable = drawn_solve_exactly(&d);
        const outcome result = usable ? attempt(&d, &t, &error) : NO_REFERENCE;
        found[result]++;
        done += usable;
        if (ratios && result == RIGHT && t.worst > ROUNDING) {
            ratios[measured++] = t.worst_estimate / t.worst;
        }
        if (result != RIGHT && result != NO_REFERENCE) {
            printf("%ld %s (%s): error %.1e, estimate %.1e; %.120s\n", seed, names[result],
                   d.description, t.worst, t.worst_estimate, error.message);
            fflush(stdout);
        }
        samples_reset();
    }
    if (ratios) {
        print_sharpness(ratios, measured);
    }
    free(ratios);
    for (int k = 0; k < OUTCOMES; k++) {
        printf("%ld %s%s", found[k], names[k], k + 1 < OUTCOMES ? ", " : "\n");
    }
    return found[RIGHT] + found[WARNED] < count || 100 * found[WARNED] > count;
}
