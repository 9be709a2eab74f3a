/* The functions that an expression may call, with MATLAB's meanings. */
#include "io/config/expressions/expression.h"

#include <float.h>
#include <math.h>

static double sign(double x) {
    return isnan(x) ? x : (x > 0) - (x < 0);
}

static double heaviside(double x) {
    return (sign(x) + 1) / 2;
}

static double same(double x) {
    return x;
}

/* As in Octave, x is a multiple of a fractional y if their quotient is whole but for rounding. So
 * mod(0.3, 0.1) is 0. */
static bool is_multiple(double x, double y) {
    const double quotient = x / y, whole = round(quotient);
    return y != round(y) && fabs(quotient - whole) < DBL_EPSILON * fabs(whole);
}

static double periods(double x, double y) {
    return is_multiple(x, y) ? round(x / y) : floor(x / y);
}

static double less_periods(double x, double y, double count) {
    const volatile double taken = count * y; /* rounded as Octave rounds it, never fused */
    return is_multiple(x, y) ? 0 : fabs(x - taken);
}

static double modulo(double x, double y) {
    return y == 0 ? x : copysign(less_periods(x, y, floor(x / y)), y);
}

static double remainder_of(double x, double y) {
    return copysign(less_periods(x, y, trunc(x / y)), x);
}

static double less(double x, double y) {
    return x < y;
}

static double both(double x, double y) {
    return x != 0 && y != 0;
}

static double either(double x, double y) {
    return x != 0 || y != 0;
}

/* clang-format off */
#define SMOOTH(name) {#name, name, NULL, NULL}

const function_entry expression_functions[] = {
    SMOOTH(sin),   SMOOTH(cos),   SMOOTH(tan),   SMOOTH(asin),  SMOOTH(acos),  SMOOTH(atan),
    SMOOTH(sinh),  SMOOTH(cosh),  SMOOTH(tanh),  SMOOTH(asinh), SMOOTH(acosh), SMOOTH(atanh),
    SMOOTH(exp),   SMOOTH(expm1), SMOOTH(log),   SMOOTH(log1p), SMOOTH(log2),  SMOOTH(log10),
    SMOOTH(sqrt),  SMOOTH(erf),   SMOOTH(erfc),
    {"double",    same,      NULL,    NULL},
    {"abs",       fabs,      NULL,    "sign"},
    {"sign",      sign,      NULL,    "sign"},
    {"heaviside", heaviside, NULL,    "sign"},
    {"floor",     floor,     NULL,    "floor"},
    {"ceil",      ceil,      NULL,    "ceil"},
    {"round",     round,     NULL,    "round"},
    {"fix",       trunc,     NULL,    "fix"},
    {"atan2",     NULL,      atan2,   NULL},
    {"hypot",     NULL,      hypot,   NULL},
    {"power",     NULL,      pow,     NULL},
    {"mod",       NULL,      modulo,  "periods"},
    {"rem",       NULL,      remainder_of, "periods"},
    {"min",       NULL,      fmin,    "lt"},
    {"max",       NULL,      fmax,    "lt"},
    {"and",       NULL,      both,    NULL},
    {"or",        NULL,      either,  NULL},
    {"lt",        NULL,      less,    "lt"},
    {"periods",   NULL,      periods, "periods"},
    {NULL,        NULL,      NULL,    NULL},
};
/* clang-format on */
