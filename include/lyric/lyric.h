/* lyric: differential Riccati and Lyapunov equations. This is the one header to include.
 *
 * Matrices are real and column-major with a leading dimension, as in LAPACK. A symmetric matrix
 * holds both triangles. The library never prints, exits or keeps global state, so separate objects
 * may be used on separate threads. */
#ifndef LYRIC_LYRIC_H
#define LYRIC_LYRIC_H

#include <lyric/algebraic.h>
#include <lyric/compare.h>
#include <lyric/discretize.h>
#include <lyric/factors.h>
#include <lyric/gradient.h>
#include <lyric/io.h>
#include <lyric/phi.h>
#include <lyric/problem.h>
#include <lyric/solver.h>
#include <lyric/status.h>
#include <lyric/table.h>
#include <lyric/tableau.h>

#ifdef __cplusplus
extern "C" {
#endif

/* "MAJOR.MINOR.PATCH" of the library that is running. */
LYRIC_API const char *lyric_version(void);

#ifdef __cplusplus
}
#endif

#endif
