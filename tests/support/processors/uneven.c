/* A processor that rounds unevenly: sums of matrices are fused in some rows and not in others, as
 * when a vector loop and its remainder are compiled differently. The linker routes them here. */
#include "lib/dense/mat.h"

// NOLINTBEGIN(bugprone-reserved-identifier)
void __wrap_mat_combine(mat y, double a, mat x, double b, mat z);
void __wrap_mat_add(mat y, double a, mat x);

void __wrap_mat_combine(mat y, double a, mat x, double b, mat z) {
    for (int j = 0; j < y.cols; j++) {
        for (int i = 0; i < y.rows; i++) {
            const volatile double first = a * AT(x, i, j), second = b * AT(z, i, j);
            AT(y, i, j) = i % 2 ? fma(a, AT(x, i, j), second) : first + second;
        }
    }
}

void __wrap_mat_add(mat y, double a, mat x) {
    __wrap_mat_combine(y, a, x, 1, y);
}
// NOLINTEND(bugprone-reserved-identifier)
