/* The printed table of a comparison. */
#include "lib/string_buffer.h"
#include "solvers/compare/comparison.h"

#include <string.h>

enum { LEAST_NAME_WIDTH = 9 };

static int name_width(const lyric_comparison *c) {
    int width = LEAST_NAME_WIDTH;
    for (int k = 0; k < c->count; k++) {
        width = max_int(width, (int)strlen(method_in(&c->trials[k].options)->name));
    }
    return width;
}

static bool has_split_steps(const lyric_trial *t) {
    return t->steps_asked > 0 && t->steps > t->steps_asked;
}

const char *print_heading(lyric_comparison *c) {
    const lyric_trial *r = &c->reference.found;
    string_buffer out = {.memory = &c->memory};
    string_add(
        &out,
        "Reference: %s, %.0f steps, %.3g s; accurate to about %.1e at the last time and %.1e at "
        "worst.\n",
        r->method, r->steps, r->seconds, r->error, r->worst_error);
    string_add(
        &out,
        "Relative errors: at the last time (%s), and the worst of the %d outputs (Frobenius).\n\n",
        c->basis.v ? "Frobenius" : "1-norm", c->times.rows);
    string_add(&out, "%-*s %8s %8s %8s %10s  %6s %10s  %9s\n", name_width(c), "method", "rtol",
               "steps", "rejected", "error", "order", "worst", "seconds");
    return out.text;
}

static void print_cell(string_buffer *out, int width, int precision, char style, double value) {
    if (isnan(value)) {
        string_add(out, " %*s", width, "-");
    } else {
        string_add(out, style == 'e' ? " %*.*e" : " %*.*f", width, precision, value);
    }
}

const char *print_row(lyric_comparison *c, const lyric_trial *t) {
    string_buffer out = {.memory = &c->memory};
    string_add(&out, "%-*s", name_width(c), t->method);
    print_cell(&out, 8, 1, 'e', t->rtol);
    print_cell(&out, 8, 0, 'f', t->steps);
    if (t->failure) {
        string_add(&out, "   failed: %s\n", t->failure);
        return out.text;
    }
    string_add(&out, "%c", has_split_steps(t) ? '+' : ' ');
    print_cell(&out, 7, 0, 'f', t->rejected);
    print_cell(&out, 10, 3, 'e', t->error);
    string_add(&out, "%c", is_below_reference(t) ? '*' : ' ');
    print_cell(&out, 6, 2, 'f', t->order);
    print_cell(&out, 10, 3, 'e', t->worst_error);
    string_add(&out, "%c", t->worst_error <= c->reference.found.worst_error ? '*' : ' ');
    print_cell(&out, 9, 4, 'f', t->seconds);
    string_add(&out, "\n");
    return out.text;
}

/* The fewest whose grid has every break, from the fewest that have not failed on; 0 if there are
 * none worth trying. */
static int steps_that_meet_the_breaks(const lyric_comparison *c) {
    enum { MOST_MULTIPLE = 16 };
    const timeline *axis = &c->axis;
    int least = INT32_MAX, failed = 0;
    for (int k = 0; k < c->count; k++) {
        const lyric_trial *t = &c->trials[k].found;
        least = t->steps_asked > 0 ? min_int(least, t->steps_asked) : least;
        failed = t->failure ? max_int(failed, t->steps_asked) : failed;
    }
    least = max_int(max_int(least, 2 * failed), axis->break_count + 1);
    for (int steps = least; steps / MOST_MULTIPLE < least && steps < INT32_MAX / 4; steps++) {
        bool meets = axis->break_count > 0;
        for (int k = 0; k < axis->break_count && meets; k++) {
            const double s = axis->breaks[k];
            meets = fabs(s - round(s / axis->horizon * steps) * axis->horizon / steps) <=
                    SAME_BREAK * axis->margin;
        }
        if (meets) {
            return steps;
        }
    }
    return 0;
}

const char *print_footnotes(lyric_comparison *c) {
    string_buffer out = {.memory = &c->memory};
    bool is_below = false, is_split = false, is_uneven = false;
    for (int k = 0; k < c->count; k++) {
        const lyric_trial *t = &c->trials[k].found;
        is_below =
            is_below || is_below_reference(t) || t->worst_error <= c->reference.found.worst_error;
        is_split = is_split || has_split_steps(t);
        is_uneven = is_uneven || has_uneven_steps(t);
        if (t->warning) {
            string_add(&out, "\nwarning: %s\n", t->warning);
        }
    }
    if (is_below) {
        string_add(
            &out, "\n* below the accuracy of the reference, so this figure is not the method's own "
                  "error\n");
    }
    if (is_split) {
        string_add(
            &out,
            "\n+ more steps than were asked for, because a step ends at every sample or break\n");
    }
    if (is_uneven) {
        string_add(&out, "  The order is from the steps taken, and misleads while they are uneven");
        const int even = steps_that_meet_the_breaks(c);
        string_add(&out, even ? "; try --steps %d,%d,%d\n" : "; try more steps\n", even, 2 * even,
                   4 * even);
    }
    return out.text;
}
