/* An exponential integrator of your own. Include <lyric/lyric.h> instead of this file.
 *
 * With F the right-hand side at the start (t, X) of a step, the stages U2, U3, .. are
 *
 *     b(c) + h Σ φ_phi(at h L)[weights[0] D2 + weights[1] D3 + ..],
 *
 * and the last is the result. The family says what L, b and D are. */
#ifndef LYRIC_TABLEAU_H
#define LYRIC_TABLEAU_H

#include <lyric/status.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum lyric_family {
    /* L is the Lyapunov operator of A, and N = F − L[X] is the rest. b(c) = X + c h φ_1(c h L)[F],
     * and Dj = N(t + cj h, Uj) − N(t, X). */
    LYRIC_RUNGE_KUTTA = 0,
    /* L is that of the Jacobian A − X G, and V = ∂F/∂t. Then b(c) also has (c h)² φ_2(c h L)[V],
     * and Dj also has −cj h V. */
    LYRIC_ROSENBROCK = 1
} lyric_family;

typedef struct lyric_tableau lyric_tableau;

/* The name has up to 40 letters, digits, spaces and signs of "_-+.()". The order, from 1 to 20,
 * steers adaptive steps, and a comparison checks it. */
LYRIC_API lyric_status lyric_tableau_create(lyric_tableau **result, const char *name,
                                            lyric_family family, int order, lyric_error *error);

/* Begins the next of at most 16 stages, at the share c of the step. */
LYRIC_API lyric_status lyric_tableau_add_stage(lyric_tableau *self, double c, lyric_error *error);

/* Adds one of at most 32 terms to that stage. `phi` is from 0 to 20, and `at` is usually the
 * stage's c. The `count` weights are those of the earlier stages. */
LYRIC_API lyric_status lyric_tableau_add_term(lyric_tableau *self, int phi, double at, int count,
                                              const double *weights, lyric_error *error);

/* Makes it ready for lyric_options, and ends the adding. It also reports an earlier failure to add,
 * so it is enough to check this status. */
LYRIC_API lyric_status lyric_tableau_finish(lyric_tableau *self, lyric_error *error);

LYRIC_API const char *lyric_tableau_name(const lyric_tableau *self);
/* As one line of JSON, which is YAML too, with the keys of a config. NULL until it is finished. */
LYRIC_API const char *lyric_tableau_text(const lyric_tableau *self);

LYRIC_API void lyric_tableau_free(lyric_tableau *self);

#ifdef __cplusplus
}
#endif

#endif
