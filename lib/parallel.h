/* Loops over the columns of a matrix, shared among OpenBLAS's own threads. A second pool would spin
 * beside that one, and slow both. */
#ifndef LIB_PARALLEL_H
#define LIB_PARALLEL_H

enum { MAX_SHARES = 8 };

/* The columns from `first` up to `end`, as share number `index`. */
typedef struct column_share {
    int index, first, end;
    void *job;
} column_share;

typedef enum { WHOLE_SQUARE, LOWER_TRIANGLE } extent;

/* Calls `work` on shares of equal area in an n×n matrix, and returns their number. The same n and
 * extent give the same shares, so each core finds its columns in its cache. `work` must not call
 * BLAS. */
int parallel_columns(void (*work)(const column_share *), void *job, int n, extent covered);

#endif
