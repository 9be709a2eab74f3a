/* George's automatic nested dissection: each part of a graph is cut along one level of a
 * breadth-first search. METIS cuts better, but it takes over SIGTERM and reseeds rand(), which a
 * library must not do to its host. */
#ifndef LIB_SPARSE_DISSECTION_H
#define LIB_SPARSE_DISSECTION_H

#include "lib/sparse/sparse.h"

/* For a symmetric pattern. Eliminating the vertices by ascending `stage` keeps the fill low: it is
 * 0 within the smallest parts, and largest on the first cut. False if memory runs out. */
bool dissect(int64_t *stage, sparse graph);

#endif
