/* The command line, parsed, and what the commands share. */
#ifndef CLI_CLI_H
#define CLI_CLI_H

#include "io/config/config.h"
#include "io/staged.h"
#include "lib/string_buffer.h"
#include "lib/util.h"

#include <lyric/solver.h>

enum { MAX_OVERRIDES = 256 };

typedef struct arguments {
    const char *files[2];
    const char *overrides[MAX_OVERRIDES];
    int override_count;
    bool is_steady;
    /* NULL where the option was not given; a flag that was given is "". */
    const char *output, *force, *resume, *order, *time, *kernel, *methods, *steps, *rtol,
        *reference, *csv, *save, *factor, *in_float, *threads, *quiet, *json;
} arguments;

typedef lyric_status command_function(const arguments *args, lyric_error *error);
command_function run_command, steady_command, phi_command, compare_command, info_command,
    diff_command, export_command;

static inline bool wants_text(const arguments *args) {
    return !args->quiet && !args->json;
}

/* arguments.c */
typedef struct command {
    const char *name;
    command_function *run;
    int file_count;
    const char *options; /* those that it takes beside the common ones, between spaces */
    const char *usage, *help;
} command;

/* *help is set instead, if the arguments ask for it. */
lyric_status parse_arguments(arguments *args, bool *help, const command *which, int argc,
                             char **argv, lyric_error *error);
lyric_status option_number(double *value, const char *text, const char *option, lyric_error *error);
lyric_status option_count(int *value, const char *text, const char *option, int least, int most,
                          lyric_error *error);
/* Copies the next item of a list with commas into `item`; false at the end. */
bool next_item(char *item, size_t size, const char **list);

/* Reads the config that the arguments name, and prints its warnings. */
lyric_status load_config(config *c, const arguments *args, lyric_error *error);

/* one_rank.c, unless petsc/ranks.c is linked. */
int run_on_first_rank(int (*program)(int, char **), int argc, char **argv);

/* address_space.c */
int threads_that_fit(int wanted);
/* Starts the program anew if the threads that OpenBLAS would start do not fit. */
void restart_with_fewer_threads(int argc, char **argv, char **environment);
lyric_status reserve_blas_buffer(lyric_error *error);

/* process.c */
lyric_status set_threads(const char *option, lyric_error *error);
void keep_hdf5_from_locking(void);
int thread_count(void); /* the most that may be used */
/* SIGINT, SIGTERM and SIGHUP end the process at once: every output file is valid at every instant.
 */
void handle_signals(void);
/* What the handler then removes, and the advice that it prints; NULL for nothing. */
void on_interrupt(const staged *unfinished, const char *advice);
bool same_file(const char *a, const char *b);

/* json.c. One object on standard output, written as it goes. Keys are NULL inside an array. */
typedef struct json {
    int depth;
    bool needs_comma;
} json;

void json_open(json *out, const char *key, char bracket);
void json_close(json *out, char bracket);
void json_text(json *out, const char *key, const char *text); /* null for NULL */
void json_number(json *out, const char *key, double value);   /* null unless finite */
void json_flag(json *out, const char *key, bool value);

/* progress.c */
typedef struct progress {
    double began, shown;
    bool terminal, visible;
} progress;

progress progress_start(void);
int progress_report(double fraction, void *user); /* a lyric_progress_function */
void progress_clear(progress *bar);

#endif
