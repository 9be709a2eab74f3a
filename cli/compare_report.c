/* The table of a comparison: aligned, as CSV, or as JSON. */
#include "cli/compare.h"
#include "integrators/stepper.h"

bool is_below_reference(const trial *t, const comparison *c) {
    return t->error <= c->reference.error;
}

static double tolerance_of(const trial *t) {
    return t->fixed_steps == 0 && t->statistics.method != LYRIC_FLOW ? t->rtol : NAN;
}

static double steps_of(const trial *t) {
    return t->failure ? (t->fixed_steps ? (double)t->fixed_steps : NAN)
                      : (double)t->statistics.steps;
}

static bool has_split_steps(const trial *t) {
    return t->fixed_steps > 0 && steps_of(t) > t->fixed_steps;
}

void print_heading(const comparison *c) {
    const trial *r = &c->reference;
    printf("Reference: %s, %lld steps, %.3g s; accurate to about %.1e at the last time and %.1e at "
           "worst.\n",
           lyric_method_name(r->statistics.method), (long long)r->statistics.steps, r->seconds,
           r->error, r->worst);
    printf(
        "Relative errors: at the last time (%s), and the worst of the %d outputs (Frobenius).\n\n",
        c->basis.v ? "Frobenius" : "1-norm", c->config.times.rows);
    printf("%-9s %8s %8s %8s %10s  %6s %10s  %9s\n", "method", "rtol", "steps", "rejected", "error",
           "order", "worst", "seconds");
}

static void print_cell(int width, int precision, char style, double value) {
    if (isnan(value)) {
        printf(" %*s", width, "-");
    } else {
        printf(style == 'e' ? " %*.*e" : " %*.*f", width, precision, value);
    }
}

void print_row(const trial *t, const comparison *c) {
    printf("%-9s", lyric_method_name(t->method));
    print_cell(8, 1, 'e', tolerance_of(t));
    print_cell(8, 0, 'f', steps_of(t));
    if (t->failure) {
        printf("   failed: %s\n", t->failure);
        return;
    }
    putchar(has_split_steps(t) ? '+' : ' ');
    print_cell(7, 0, 'f', (double)t->statistics.rejected);
    print_cell(10, 3, 'e', t->error);
    putchar(is_below_reference(t, c) ? '*' : ' ');
    print_cell(6, 2, 'f', t->order);
    print_cell(10, 3, 'e', t->worst);
    putchar(t->worst <= c->reference.worst ? '*' : ' ');
    print_cell(9, 4, 'f', t->seconds);
    putchar('\n');
}

/* The fewest whose grid has every break, from the fewest that have not failed on; 0 if there are
 * none worth trying. */
static int steps_that_meet_the_breaks(const comparison *c) {
    enum { MOST_MULTIPLE = 16 };
    const config *given = &c->config;
    int least = INT32_MAX, failed = 0;
    for (const trial *t = c->trials; t < c->trials + c->count; t++) {
        least = t->fixed_steps > 0 ? min_int(least, t->fixed_steps) : least;
        failed = t->failure ? max_int(failed, t->fixed_steps) : failed;
    }
    least = max_int(max_int(least, 2 * failed), c->stretches);
    const double horizon = given->end - given->start;
    const double rounding = SAME_BREAK * timeline_margin(given->start, given->end);
    for (int steps = least; steps / MOST_MULTIPLE < least && steps < INT32_MAX / 4; steps++) {
        bool meets = c->stretches > 1;
        for (int k = 0; k < given->breaks.count && meets; k++) {
            const double s = given->breaks.times[k] - given->start;
            meets = s <= 0 || s >= horizon ||
                    fabs(s - round(s / horizon * steps) * horizon / steps) <= rounding;
        }
        if (meets) {
            return steps;
        }
    }
    return 0;
}

void print_footnotes(const comparison *c) {
    bool is_below = false, is_split = false, is_uneven = false;
    for (const trial *t = c->trials; t < c->trials + c->count; t++) {
        is_below = is_below || is_below_reference(t, c) || t->worst <= c->reference.worst;
        is_split = is_split || has_split_steps(t);
        is_uneven = is_uneven || (has_split_steps(t) && steps_of(t) > 1.1 * t->fixed_steps);
    }
    if (is_below) {
        puts("\n* below the accuracy of the reference, so this figure is not the method's own "
             "error");
    }
    if (is_split) {
        puts("\n+ more steps than were asked for, because a step ends at every sample or break");
    }
    if (is_uneven) {
        printf("  The order is from the steps taken, and misleads while they are uneven");
        const int even = steps_that_meet_the_breaks(c);
        printf(even ? "; try --steps %d,%d,%d" : "; try more steps", even, 2 * even, 4 * even);
        putchar('\n');
    }
}

enum { COLUMNS = 9 };
static const char *const column_names[COLUMNS] = {"steps",   "rtol",     "rejected",
                                                  "error",   "order",    "worst_error",
                                                  "seconds", "products", "reference_error"};

static void fill_columns(double *values, const trial *t, const comparison *c) {
    const double row[COLUMNS] = {
        steps_of(t), tolerance_of(t), (double)t->statistics.rejected, t->error,          t->order,
        t->worst,    t->seconds,      round(t->statistics.products),  c->reference.error};
    for (int k = 0; k < COLUMNS; k++) {
        values[k] = row[k];
    }
}

void print_csv(FILE *stream, const comparison *c, int rows) {
    fputs("method", stream);
    for (int k = 0; k < COLUMNS; k++) {
        fprintf(stream, ",%s", column_names[k]);
    }
    fputs(",status\n", stream);
    for (const trial *t = c->trials; t < c->trials + rows; t++) {
        double values[COLUMNS];
        fill_columns(values, t, c);
        fputs(lyric_method_name(t->method), stream);
        for (int k = 0; k < COLUMNS; k++) {
            fprintf(stream, ",%s", isnan(values[k]) ? "" : shortest(values[k]).text);
        }
        fprintf(stream, ",%s\n",
                t->failure                 ? "failed"
                : is_below_reference(t, c) ? "below_reference"
                                           : "ok");
    }
}

void print_comparison_json(const comparison *c) {
    json out = {0};
    json_open(&out, NULL, '{');
    json_open(&out, "reference", '{');
    json_text(&out, "method", lyric_method_name(c->reference.statistics.method));
    json_number(&out, "rtol", tolerance_of(&c->reference));
    json_number(&out, "error", c->reference.error);
    json_number(&out, "worst_error", c->reference.worst);
    json_number(&out, "seconds", c->reference.seconds);
    json_close(&out, '}');
    json_open(&out, "rows", '[');
    for (const trial *t = c->trials; t < c->trials + c->count; t++) {
        double values[COLUMNS];
        fill_columns(values, t, c);
        json_open(&out, NULL, '{');
        json_text(&out, "method", lyric_method_name(t->method));
        for (int k = 0; k < COLUMNS; k++) {
            json_number(&out, column_names[k], values[k]);
        }
        json_number(&out, "steps_asked", t->fixed_steps ? (double)t->fixed_steps : NAN);
        json_flag(&out, "below_reference", is_below_reference(t, c));
        json_text(&out, "failure", t->failure);
        json_close(&out, '}');
    }
    json_close(&out, ']');
    json_close(&out, '}');
}
