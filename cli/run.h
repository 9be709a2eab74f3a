/* The state of `lyric run`. */
#ifndef CLI_RUN_H
#define CLI_RUN_H

#include "cli/cli.h"
#include "io/config/config.h"
#include "io/result/result.h"
#include "solvers/solver.h"

typedef struct run {
    config config;
    lyric_solver *solver;
    result_writer out;
    result_reader old; /* the result that is resumed */
    progress progress;
    int written;  /* records in the file, in the order of visiting */
    int replaces; /* the records that a new file needs before it takes the place of the old one */
    bool laid_out;
    bool replays;         /* the solver must pass through the records that are there */
    double earlier_error; /* the worst estimate among them */
    double seconds;
    mat state_parts[MAX_STATE_PARTS];
    char advice[PATH_MAX + 200];
} run;

/* resume.c */
/* Sets the config and the checksums of its input files in the header. */
lyric_status record_provenance(run *r);
/* The solver's state, as far as the result file keeps it. */
checkpoint run_checkpoint(run *r);
/* Takes up the existing result, if it comes from the same config and inputs. */
lyric_status resume(run *r, lyric_error *error);

#endif
