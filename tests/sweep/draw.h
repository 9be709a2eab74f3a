/* Random regulators and filters that are unlike each other, with their exact solutions. */
#ifndef TESTS_SWEEP_DRAW_H
#define TESTS_SWEEP_DRAW_H

#include "tests/support/precise.h"

#include <lyric/lyric.h>

enum { RECORDS = 5 };

typedef struct drawn {
    char description[200];
    lyric_equation equation;
    int n;
    double end, rtol;
    /* The constant problem, as a filter. If `varies`, the user's problem is that one in a warped
     * time, in a basis that turns, and in other units. */
    filter constant;
    bool varies;
    double warp, turning; /* rates */
    mat units;
    double t[RECORDS];
    mat x[RECORDS], k[RECORDS]; /* exact, in the order of t and as the user gets them */
} drawn;

/* From the arena. One problem in 500 has up to `largest` states, and the others up to 8. */
void draw(drawn *d, uint64_t seed, int largest);
/* False if X overflows, or the reference is not certain. */
bool drawn_solve_exactly(drawn *d);
/* The callbacks keep a pointer to d. */
lyric_problem *drawn_problem(drawn *d);

#endif
