/* lyric run and lyric steady */
#include "cli/run.h"

#include "bindings/threads.h"

#include <lyric/lyric.h>

#include <stdio.h>
#include <string.h>

static lyric_status claim_output(run *r, const arguments *args, lyric_error *error) {
    const config *c = &r->config;
    const char *path = args->output ? args->output : c->output;
    const input_file inputs = {c->doc.path, c->inputs};
    for (const input_file *input = &inputs; input; input = input->next) {
        if (same_file(path, input->path)) {
            return BAD_INPUT(error, "the output %s is an input of this run; choose another name",
                             path);
        }
    }
    const char *dot = strrchr(path, '.');
    if (dot && (span_is(span_of(dot), ".mat") || span_is(span_of(dot), ".csv"))) {
        fprintf(stderr,
                "warning: %s will be an HDF5 file despite its name; lyric export turns a result "
                "into %s\n",
                path, dot);
    }
    snprintf(
        r->advice, sizeof r->advice,
        "\ninterrupted; %s keeps the records so far, and the same command with --resume goes on\n",
        path);
    on_interrupt(&r->out.file, r->advice);
    TRY(staged_claim(&r->out.file, path, error));
    if (r->out.file.existing >= 0 && args->resume) {
        return resume(r, error);
    }
    if (r->out.file.existing >= 0 && !args->force) {
        return OUTPUT_FAILED(error, "%s exists; --force replaces it, and --resume goes on with it",
                             path);
    }
    return LYRIC_OK;
}

static lyric_status save(run *r, int index, const lyric_record *record, lyric_error *error) {
    const checkpoint state = run_checkpoint(r);
    if (!r->laid_out) {
        TRY(result_create(&r->out, record, state, error));
        r->laid_out = true;
    }
    TRY(result_write(&r->out, index, record, state, error));
    r->written++;
    return !r->out.file.published && r->written >= r->replaces ? staged_publish(&r->out.file, error)
                                                               : LYRIC_OK;
}

static void print_notes(const run *r) {
    lines notes = {.rest = span_of(lyric_solver_statistics(r->solver)->notes)};
    for (span line; next_line(&notes, &line);) {
        fprintf(stderr, "%s: warning: %.*s\n", r->config.doc.path, span_length(line), line.begin);
    }
}

static lyric_status write_records(run *r, lyric_error *error) {
    const mat times = r->config.times;
    const double planned = wall_seconds();
    TRY(r->written == 0 || r->replays ? solver_plan(r->solver, times.rows, times.v, error)
                                      : LYRIC_OK);
    for (int k = 0; k < r->written && r->replays; k++) {
        TRY(lyric_solver_advance(r->solver, NULL, times.v[visiting_order(r->solver, k, times.rows)],
                                 error));
    }
    r->seconds += wall_seconds() - planned;
    while (r->written < times.rows) {
        const int index = visiting_order(r->solver, r->written, times.rows);
        const lyric_record *record = NULL;
        const double began = wall_seconds();
        TRY(lyric_solver_advance(r->solver, &record, times.v[index], error));
        r->seconds += wall_seconds() - began;
        TRY(save(r, index, record, error));
    }
    TRY(r->solver->record.n > 0 ? solver_finish(r->solver, error) : LYRIC_OK);
    TRY(result_write_total(&r->out, lyric_solver_statistics(r->solver), error));
    return staged_sync(&r->out.file, error);
}

static double worst_error(const run *r) {
    const double found = lyric_solver_statistics(r->solver)->worst_error;
    return r->out.header.has_error ? fmax(found, r->earlier_error) : NAN;
}

static void print_json(const run *r) {
    const lyric_statistics *s = lyric_solver_statistics(r->solver);
    const bool low_rank = s->storage == LYRIC_STORAGE_LOW_RANK;
    json out = {0};
    json_open(&out, NULL, '{');
    json_text(&out, "equation", r->out.header.equation);
    json_number(&out, "n", r->solver->parts.n);
    json_text(&out, "method", r->out.header.method);
    json_text(&out, "storage", low_rank ? "low_rank" : "dense");
    json_number(&out, "steps", (double)s->steps);
    json_number(&out, "rejected", (double)s->rejected);
    json_number(&out, "readings", r->config.problem->measurements.v ? (double)s->readings : NAN);
    json_number(&out, "index", s->index);
    json_number(&out, "finite_modes", s->index ? s->finite_modes : r->solver->parts.n);
    json_number(&out, "log_likelihood", s->log_likelihood);
    json_number(&out, "cost", s->cost);
    json_number(&out, "seconds", r->seconds);
    json_number(&out, "products", round(s->products));
    json_number(&out, "dimension", low_rank ? (double)r->out.header.rank : NAN);
    json_number(&out, "error_estimate", low_rank && s->dimension ? s->error_estimate : NAN);
    json_number(&out, "worst_error", worst_error(r));
    json_text(&out, "warning", s->warning);
    json_number(&out, "threads", thread_count());
    json_number(&out, "records", r->written);
    json_text(&out, "output", r->out.file.path);
    json_close(&out, '}');
}

static void print_summary(const run *r) {
    const lyric_statistics *s = lyric_solver_statistics(r->solver);
    const lyric_record *last = &r->solver->record;
    if (last->n == 0) {
        printf("%s is complete already\n", r->out.file.path);
        return;
    }
    if (r->config.model_summary) {
        printf("model    %s\n", r->config.model_summary);
    }
    printf("method   %s: %lld steps, %lld rejected, %.3g s on up to %d thread%s\n",
           r->out.header.method, (long long)s->steps, (long long)s->rejected, r->seconds,
           thread_count(), thread_count() > 1 ? "s" : "");
    if (s->storage == LYRIC_STORAGE_LOW_RANK) {
        printf("storage  low_rank: dimension %d, estimated error %.1e\n", s->dimension,
               s->error_estimate);
    } else {
        printf("storage  dense\n");
    }
    if (s->index > 0) {
        printf("pencil   index %d, with %d finite modes of %d\n", s->index, s->finite_modes,
               last->n);
    }
    if (r->config.problem->measurements.v) {
        printf("sensor   %d reading%s\n", s->readings, s->readings == 1 ? "" : "s");
    }
    printf("result   trace %.12g and norm %.12g at t = %.10g\n", last->trace, last->norm, last->t);
    if (!isnan(s->log_likelihood)) {
        printf("data     log-likelihood %.12g\n", s->log_likelihood);
    }
    if (!isnan(s->cost)) {
        printf("path     cost %.12g\n", s->cost);
    }
    if (r->out.header.has_error) {
        printf("error    estimated at %.1e, relative, in the worst record\n", worst_error(r));
    }
    printf("wrote    %s: %d record%s\n", r->out.file.path, r->written, r->written > 1 ? "s" : "");
}

static lyric_status prepare(run *r, const arguments *args, lyric_error *error) {
    config *c = &r->config;
    TRY(load_config(c, args, error));
    c->options.progress = args->quiet ? NULL : progress_report;
    c->options.progress_user = &r->progress;
    const double began = wall_seconds();
    TRY(config_solver(&r->solver, c, &c->options, error));
    TRY(config_blame(c, solver_check_outputs(r->solver, c->times.rows, c->times.v, error), error));
    threads_hold(&(thread_hold){0}, r->solver->parts.n);
    r->seconds = wall_seconds() - began;
    r->out.header = (result_header){.count = c->times.rows,
                                    .has_x = c->save_x,
                                    .omits_gain = !c->save_k,
                                    .version = lyric_version(),
                                    .states = c->states,
                                    .at_instants = acts_at_instants(&r->solver->statistics),
                                    .equation = lyric_equation_name(c->problem->equation),
                                    .method = r->solver->statistics.method_name,
                                    .tableau = lyric_tableau_text(r->solver->statistics.tableau)};
    TRY(record_provenance(r));
    return claim_output(r, args, error);
}

/* The records of an earlier, resumed run count too. */
static void warn(const run *r) {
    const char *warning = lyric_solver_statistics(r->solver)->warning;
    const lyric_options *options = &r->config.options;
    if (warning) {
        fprintf(stderr, "warning: %s\n", warning);
    } else if (r->earlier_error > PROMISED_RTOLS * options->rtol && options->atol == 0) {
        fprintf(stderr, "warning: a record from before has an estimated relative error of %.1e\n",
                r->earlier_error);
    }
}

static lyric_status execute(run *r, const arguments *args, lyric_error *error) {
    TRY(prepare(r, args, error));
    if (!args->quiet && args->is_steady) {
        fprintf(stderr, "Solving %s with n = %d for its steady state\n", r->out.header.equation,
                r->solver->parts.n);
    } else if (!args->quiet) {
        fprintf(stderr, "Solving %s with n = %d on [%.10g, %.10g]%s\n", r->out.header.equation,
                r->solver->parts.n, r->config.start, r->config.end, r->written ? ", resumed" : "");
    }
    print_notes(r);
    r->progress = progress_start();
    const lyric_status status = write_records(r, error);
    progress_clear(&r->progress);
    warn(r);
    if (status != LYRIC_OK && r->out.file.published) {
        error_append(error, "\n%s keeps the %d of %d records that were reached", r->out.file.path,
                     r->written, r->config.times.rows);
    }
    if (status == LYRIC_OK && args->json) {
        print_json(r);
    } else if (status == LYRIC_OK && !args->quiet) {
        print_summary(r);
    }
    return status;
}

lyric_status run_command(const arguments *args, lyric_error *error) {
    run r = {.out.file = UNCLAIMED, .old.file = -1};
    const lyric_status status = execute(&r, args, error);
    on_interrupt(NULL, NULL);
    staged_close(&r.out.file);
    result_close(&r.old);
    lyric_solver_free(r.solver);
    config_free(&r.config);
    return status;
}

lyric_status steady_command(const arguments *args, lyric_error *error) {
    arguments steady = *args;
    steady.is_steady = true;
    return run_command(&steady, error);
}
