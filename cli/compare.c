/* lyric compare: which trials to run. */
#include "cli/compare.h"

#include "cli/export.h"
#include "solvers/solver.h"

#include <stdlib.h>

static lyric_status add_trial(comparison *c, lyric_method id, int steps, double rtol,
                              lyric_error *error) {
    if (c->count == MAX_TRIALS) {
        return BAD_INPUT(error, "there are too many runs to compare: the limit is %d", MAX_TRIALS);
    }
    c->trials[c->count++] = (trial){.method = id, .fixed_steps = steps, .rtol = rtol, .order = NAN};
    return LYRIC_OK;
}

/* Each method gets the lists that apply to it, and a default if none does. */
static lyric_status add_method(comparison *c, lyric_method id, const arguments *args,
                               lyric_error *error) {
    const error_source source = method_of(id)->error;
    const bool fixed = !method_chooses_steps(method_of(id)) && source != ERROR_NONE;
    const bool adaptive = source != ERROR_UNKNOWN && id != LYRIC_FLOW;
    char default_steps[64];
    const int fewest = max_int(16, min_int(c->stretches, 1000000));
    snprintf(default_steps, sizeof default_steps, "%d,%d,%d,%d", fewest, 2 * fewest, 4 * fewest,
             8 * fewest);
    const char *steps = args->steps || (args->rtol && adaptive) ? args->steps : default_steps;
    const int before = c->count;
    char item[64];
    while (fixed && next_item(item, sizeof item, &steps)) {
        int count = 0;
        TRY(option_count(&count, item, "steps", 1, 100000000, error));
        TRY(add_trial(c, id, count, c->config.options.rtol, error));
    }
    for (const char *list = args->rtol; adaptive && next_item(item, sizeof item, &list);) {
        double rtol = 0;
        TRY(option_number(&rtol, item, "rtol", error));
        if (!(rtol >= SMALLEST_RTOL && rtol < 1)) {
            return BAD_INPUT(error, "--rtol takes numbers from %g to below 1, not %s",
                             SMALLEST_RTOL, item);
        }
        TRY(add_trial(c, id, 0, rtol, error));
    }
    return c->count > before ? LYRIC_OK : add_trial(c, id, 0, c->config.options.rtol, error);
}

static lyric_status plan(comparison *c, const arguments *args, lyric_error *error) {
    if (!args->methods) {
        return BAD_INPUT(error, "lyric compare needs --methods, such as --methods exprb3,bdf2");
    }
    TRY(load_config(&c->config, args, error));
    c->is_quiet = args->quiet;
    c->stretches = 1;
    for (int k = 0; k < c->config.breaks.count; k++) {
        const double t = c->config.breaks.times[k];
        c->stretches += t > c->config.start && t < c->config.end;
    }
    TRY(choose_method(&c->reference.method, args->reference ? args->reference : "cvode", error));
    char item[64];
    for (const char *list = args->methods; next_item(item, sizeof item, &list);) {
        lyric_method id = LYRIC_AUTO;
        TRY(choose_method(&id, item, error));
        TRY(add_method(c, id, args, error));
    }
    return LYRIC_OK;
}

/* The slope of the error against the steps, from the row above. */
static void observe_order(trial *t, const trial *above, const comparison *c) {
    const double refinement = (double)t->statistics.steps / (double)above->statistics.steps;
    if (above->method == t->method && !above->fixed_steps == !t->fixed_steps && refinement != 1 &&
        !is_below_reference(t, c) && !is_below_reference(above, c)) {
        t->order = log(above->error / t->error) / log(refinement);
    }
}

/* Writes the first `rows` of the table anew, so that an interrupted run leaves those that it has.
 * Without any, only finds out whether it could. */
static lyric_status save_table(const comparison *c, int rows, const char *path,
                               lyric_error *error) {
    if (!path) {
        return LYRIC_OK;
    }
    output_stream csv = {.file = UNCLAIMED};
    const lyric_status status = stream_open(&csv, path, TABLE_BANNER, false, error);
    if (status != LYRIC_OK || rows == 0) {
        stream_close(&csv, LYRIC_CANCELLED, NULL);
        return status;
    }
    print_csv(csv.stream, c, rows);
    return stream_close(&csv, LYRIC_OK, error);
}

static lyric_status execute(comparison *c, const arguments *args, lyric_error *error) {
    TRY(plan(c, args, error));
    TRY(save_table(c, 0, args->csv, error));
    if (!args->quiet) {
        fprintf(stderr, "Computing the reference with %s\n",
                lyric_method_name(c->reference.method));
    }
    TRY(compute_reference(c, error));
    if (wants_text(args)) {
        print_heading(c);
    }
    int failures = 0;
    for (trial *t = c->trials; t < c->trials + c->count; t++) {
        fflush(stdout);
        TRY(run_trial(t, c, error));
        if (t > c->trials) {
            observe_order(t, t - 1, c);
        }
        TRY(save_table(c, (int)(t - c->trials) + 1, args->csv, error));
        if (wants_text(args)) {
            print_row(t, c);
        } else if (t->failure) {
            fprintf(stderr, "warning: %s failed: %s\n", lyric_method_name(t->method), t->failure);
        }
        failures += t->failure != NULL;
    }
    return failures < c->count ? LYRIC_OK : SOLVER_FAILED(error, "every run failed");
}

lyric_status compare_command(const arguments *args, lyric_error *error) {
    comparison *c = calloc(1, sizeof *c);
    if (!c) {
        return NO_MEMORY(error);
    }
    const lyric_status status = execute(c, args, error);
    if (status == LYRIC_OK && args->json) {
        print_comparison_json(c);
    } else if (status == LYRIC_OK && !args->quiet) {
        print_footnotes(c);
    }
    config_free(&c->config);
    free(c);
    return status;
}
