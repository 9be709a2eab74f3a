/* lyric compare */
#include "cli/compare.h"

#include "bindings/threads.h"
#include "cli/cli.h"
#include "io/config/values.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST_LIST = 500 };
/* A reference that takes longer than this many seconds is tried with `auto`, at that tolerance. */
#define PATIENCE 3.0
#define RTOL_OF_AUTO 1e-11

typedef struct {
    const arguments *args;
    config config;
    lyric_comparison *runs;
    lyric_tableau *tableaux[LONGEST_LIST]; /* from files */
    int tableau_count;
    int steps[LONGEST_LIST], step_count, rtol_count;
    double rtols[LONGEST_LIST];
    progress bar;
    bool may_try_auto;
    lyric_status status; /* of saving the table */
    lyric_error why;
} job;

static int is_overdue(void *deadline) {
    return wall_seconds() > *(const double *)deadline;
}

/* Gives `auto` a share of the time that the reference has taken, and speaks if that was enough. */
static void try_auto(job *j) {
    const config *setup = &j->config;
    const double began = wall_seconds();
    lyric_options options = LYRIC_OPTIONS_INIT;
    options.storage = setup->options.storage;
    options.rtol = RTOL_OF_AUTO;
    options.poll = is_overdue;
    options.poll_user = &(double){began + PATIENCE / 2};
    lyric_solver *solver = NULL;
    if (config_solver(&solver, setup, &options, NULL) == LYRIC_OK &&
        lyric_solve(solver, setup->times.rows, setup->times.v, NULL, NULL, NULL) == LYRIC_OK &&
        !lyric_solver_statistics(solver)->warning) {
        progress_clear(&j->bar);
        fprintf(stderr,
                "note: auto solves this in %.2g s with an estimated error of %.0e; if that is "
                "enough, use --reference auto\n",
                wall_seconds() - began, lyric_solver_statistics(solver)->worst_error);
    }
    lyric_solver_free(solver);
}

static int follow_reference(double fraction, void *user) {
    job *j = user;
    if (j->may_try_auto && wall_seconds() - j->bar.began > PATIENCE) {
        j->may_try_auto = false;
        try_auto(j);
    }
    return progress_report(fraction, &j->bar);
}

static lyric_status read_lists(job *j, lyric_error *error) {
    char item[64];
    const char *steps = j->args->steps, *rtols = j->args->rtol;
    while (j->step_count < LONGEST_LIST && next_item(item, sizeof item, &steps)) {
        TRY(option_count(&j->steps[j->step_count++], item, "steps", 1, 100000000, error));
    }
    while (j->rtol_count < LONGEST_LIST && next_item(item, sizeof item, &rtols)) {
        TRY(option_number(&j->rtols[j->rtol_count++], item, "rtol", error));
    }
    return steps || rtols ? BAD_INPUT(error, "there are too many runs to compare") : LYRIC_OK;
}

/* From the name of one of ours, that of the config's tableau, or the file of another. */
static lyric_status choose(lyric_options *options, job *j, const char *word, lyric_error *error) {
    const lyric_tableau *own = j->config.tableau;
    options->method = LYRIC_TABLEAU;
    options->tableau = own;
    if (own && strcmp(word, lyric_tableau_name(own)) == 0) {
        return LYRIC_OK;
    }
    if (!looks_like_file_name(word) && !strchr(word, '/')) {
        return choose_method(&options->method, word, error);
    }
    if (j->tableau_count == LONGEST_LIST) {
        return BAD_INPUT(error, "there are too many runs to compare");
    }
    TRY(lyric_tableau_read(&j->tableaux[j->tableau_count], word, error));
    options->tableau = j->tableaux[j->tableau_count++];
    return LYRIC_OK;
}

static lyric_status plan(job *j, lyric_error *error) {
    const arguments *args = j->args;
    const config *c = &j->config;
    if (!args->methods) {
        return BAD_INPUT(error, "lyric compare needs --methods, such as --methods exprb3,bdf2");
    }
    TRY(load_config(&j->config, args, error));
    TRY(read_lists(j, error));
    lyric_options options = c->options;
    TRY(choose(&options, j, args->reference ? args->reference : "cvode", error));
    j->may_try_auto = options.method != LYRIC_AUTO && options.method != LYRIC_FLOW;
    options.progress = args->quiet ? NULL : follow_reference;
    options.progress_user = j;
    threads_hold(&(thread_hold){0}, lyric_problem_order(c->problem));
    TRY(config_blame(c,
                     lyric_comparison_create(&j->runs, c->problem, c->start, c->end, c->times.rows,
                                             c->times.v, &options, error),
                     error));
    char item[PATH_MAX];
    for (const char *list = args->methods; next_item(item, sizeof item, &list);) {
        TRY(choose(&options, j, item, error));
        TRY(lyric_comparison_add(j->runs, options.method, options.tableau, j->step_count, j->steps,
                                 j->rtol_count, j->rtols, error));
    }
    return LYRIC_OK;
}

static int show(const lyric_trial *t, int index, void *user) {
    job *j = user;
    progress_clear(&j->bar);
    j->status = index < 0 ? LYRIC_OK : save_comparison(j->runs, j->args->csv, &j->why);
    if (wants_text(j->args)) {
        fputs(t->text, stdout);
        fflush(stdout);
    } else if (t->failure) {
        fprintf(stderr, "warning: %s failed: %s\n", t->method, t->failure);
    }
    if (t->warning && !wants_text(j->args)) {
        fprintf(stderr, "warning: %s\n", t->warning);
    }
    return j->status != LYRIC_OK;
}

static lyric_status execute(job *j, lyric_error *error) {
    const arguments *args = j->args;
    TRY(plan(j, error));
    TRY(save_comparison(j->runs, args->csv, error));
    if (!args->quiet) {
        fprintf(stderr, "Computing the reference with %s\n",
                args->reference ? args->reference : "cvode");
    }
    j->bar = progress_start();
    const lyric_status status = lyric_comparison_run(j->runs, show, j, error);
    progress_clear(&j->bar);
    if (j->status != LYRIC_OK) {
        *error = j->why;
        return j->status;
    }
    TRY(status);
    if (args->json) {
        print_comparison_json(j->runs);
    } else if (!args->quiet) {
        fputs(lyric_comparison_footnotes(j->runs), stdout);
    }
    return LYRIC_OK;
}

lyric_status compare_command(const arguments *args, lyric_error *error) {
    job j = {.args = args};
    const lyric_status status = execute(&j, error);
    lyric_comparison_free(j.runs);
    for (int k = 0; k < j.tableau_count; k++) {
        lyric_tableau_free(j.tableaux[k]);
    }
    config_free(&j.config);
    return status;
}
