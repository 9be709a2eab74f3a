/* Why there is no stabilising solution, by the test of Popov, Belevitch and Hautus: G must act on
 * every mode of A that is not stable, and Q on every one on the imaginary axis. */
#ifndef LIB_ALGEBRAIC_MODES_H
#define LIB_ALGEBRAIC_MODES_H

#include "lib/algebraic/hamiltonian.h"

typedef struct faulty_mode {
    enum { MODE_NONE, MODE_UNREACHED, MODE_UNEXCITED } fault; /* by G, and by Q */
    double real, imaginary;                                   /* of its eigenvalue */
    int state;                                                /* that it has most of */
} faulty_mode;

/* `inputs` has the range of G, and at most n columns; without it, only Q is tested. With a finite
 * `abscissa`, only an undamped mode is looked for, which rounding has moved to that real part. */
lyric_status find_faulty_mode(faulty_mode *found, const riccati_data *data, mat inputs,
                              double abscissa, monitor *run_monitor, lyric_error *error);
/* Where no mode is at fault: fails with what the Hamiltonian matrix tells. */
lyric_status explain_no_solution(const riccati_data *data, lyric_error *error);

#endif
