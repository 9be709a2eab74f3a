#include "lib/parallel.h"

#include "lib/util.h"
#include "platform/platform.h"

#include <cblas.h>
#include <math.h>

/* Runs function(arguments + k · stride) for k below `threads`. Only the pthread build has it. */
OPTIONAL_FUNCTION(int, gotoblas_pthread,
                  (int threads, void (*function)(const column_share *), void *arguments,
                   int stride));

/* A smaller share is not worth waking a thread for. */
enum { LEAST_ENTRIES = 256 * 256 / 2 };

int parallel_columns(void (*work)(const column_share *), void *job, int n, extent covered) {
    const int threads = gotoblas_pthread ? min_int(MAX_SHARES, openblas_get_num_threads()) : 1;
    const int count = (int)fmax(1, fmin(threads, (double)n * n / LEAST_ENTRIES));
    column_share shares[MAX_SHARES];
    for (int k = 0, first = 0; k < count; first = shares[k++].end) {
        const double left = 1 - (k + 1.0) / count;
        const int end = n - (int)(n * (covered == LOWER_TRIANGLE ? sqrt(left) : left));
        shares[k] = (column_share){k, first, end, job};
    }
    if (count > 1 && gotoblas_pthread) {
        gotoblas_pthread(count, work, shares, sizeof(column_share));
    } else {
        work(&(column_share){0, 0, n, job});
    }
    return count;
}
