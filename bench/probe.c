/* Measurements that must be made inside one process. Each prints one JSON value.
 *
 *   bench_probe unit N THREADS     the time of one N×N dgemm, and the BLAS kernel
 *   bench_probe laplacian          the paper's Experiment 2
 *   bench_probe paths              the kernel's own choice against each of its paths
 *   bench_probe regulator A B      101 gains through the C API, for the files A and B */
#include "io/formats/read.h"
#include "lib/phi/kernel.h"
#include "tests/support/exact.h"
#include "tests/support/samples.h"

#include <lyric/lyric.h>

#include <cblas.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void require(lyric_status status, const lyric_error *error) {
    if (status != LYRIC_OK) {
        fprintf(stderr, "%s\n", error->message);
        exit(1);
    }
}

/* The median, which is what the work beside it also meets on a busy machine. */
static double unit(int n) {
    enum { ROUNDS = 21 };
    const mat a = random_matrix(n, n, 1), b = random_matrix(n, n, 1), c = zeros(n, n);
    const int rounds = n > 2000 ? 3 : ROUNDS;
    double seconds[ROUNDS];
    for (int k = 0; k < rounds; k++) {
        const double began = wall_seconds();
        mat_mul(c, 1, a, AS_IS, b, AS_IS, 0);
        seconds[k] = wall_seconds() - began;
    }
    qsort(seconds, (size_t)rounds, sizeof(double), compare_doubles);
    return seconds[rounds / 2];
}

static double time_phi(mat y, double *products, mat a, int l, mat q, lyric_kernel kernel) {
    lyric_error error;
    double best = INFINITY;
    for (int round = 0; round < 3; round++) {
        lyric_phi *phi = NULL;
        const double began = wall_seconds();
        require(lyric_phi_create(&phi, a.rows, a.v, a.ld, l, kernel, &error), &error);
        require(lyric_phi_apply(phi, y.v, y.ld, 1, l, q.v, q.ld, &error), &error);
        best = fmin(best, wall_seconds() - began);
        *products = lyric_phi_products(phi);
        lyric_phi_free(phi);
    }
    return best;
}

static void laplacian(void) {
    const mat a = banded(400, 2500, -5000, 2500), q = random_symmetric(400);
    const mat exact = zeros(400, 400), y = zeros(400, 400);
    for (int k = 0; k < 16; k++) {
        const int l = 1 + k / 2;
        if (k % 2 == 0) {
            laplacian_phi(exact, l, 2500, q);
        }
        double products = 0;
        const double clock = unit(400);
        const double seconds =
            time_phi(y, &products, a, l, q, k % 2 ? LYRIC_KERNEL_TAYLOR : LYRIC_KERNEL_AUTO);
        printf(
            "%c{\"l\": %d, \"kernel\": \"%s\", \"units\": %g, \"products\": %g, \"error\": %g}\n",
            k ? ',' : '[', l, k % 2 ? "taylor" : "auto", seconds / clock, products,
            relative_error_1(y, exact));
    }
    puts("]");
}

/* From a new operator, as in a Rosenbrock step. *taken is the path that ran. */
static double time_path(phi_path *taken, phi_path path, const linop *a, double h,
                        const phi_terms *terms) {
    pool memory = {0};
    monitor run_monitor = {0};
    const mat y = mat_new(&memory, a->n, a->n);
    phi_kernel *kernel = phi_kernel_new(&memory, a->n, 3, path, &run_monitor);
    double best = INFINITY, spent = 0;
    for (int round = 0; round < 2 || (spent < 0.3 && round < 300); round++) {
        const double began = wall_seconds();
        phi_set_operator(kernel, a);
        *taken = phi_sum(kernel, y, h, terms);
        best = fmin(best, wall_seconds() - began);
        spent += wall_seconds() - began;
    }
    pool_free(&memory);
    return best;
}

/* Symmetric or not, each with 5 non-zeros a row, with 3% of them scattered, or dense. */
static mat sweep_matrix(int n0, int kind) {
    const int n = n0 * n0;
    const mat a =
        plus(zeros(n, n), 1 / (8.0 * (n0 + 1) * (n0 + 1)), advection_diffusion(n0, kind % 2));
    for (int k = 0; k < n * n && kind >= 2; k++) {
        a.v[k] += kind >= 4 || uniform() > 0.97 ? uniform() / n : 0;
    }
    if (kind % 2 == 0) {
        mat_symmetrize(a);
    }
    return a;
}

static void sweep_point(int n0, int kind, double size, int l) {
    const mat dense = sweep_matrix(n0, kind);
    const linop a = linop_detect(dense, linop_sparse_workspace(&arena, dense.rows));
    phi_terms terms = {0};
    phi_term(&terms, l, 1, random_symmetric(a.n));
    phi_path chosen = PHI_AUTO, taken = PHI_AUTO;
    time_path(&chosen, PHI_AUTO, &a, size / 2, &terms);
    printf("{\"n\": %d, \"kind\": %d, \"size\": %g, \"l\": %d, \"chosen\": %d, \"seconds\": {", a.n,
           kind, size, l, chosen);
    for (phi_path path = PHI_SQUARING; path <= PHI_SPECTRAL; path++) {
        const bool hopeless = path == PHI_SERIES && size * linop_cost(&a) > 100 && chosen != path;
        if (!hopeless && (path != PHI_SPECTRAL || kind % 2 == 0)) {
            printf("%s\"%d\": %g", path == PHI_SQUARING ? "" : ", ", path,
                   time_path(&taken, path, &a, size / 2, &terms));
        }
    }
    puts("}}");
    samples_reset();
}

static void sweep(void) {
    const int grids[] = {4, 8, 14, 24};
    const double sizes[] = {0.3, 5, 40, 3000};
    for (int k = 0; k < LENGTH(grids) * 6 * LENGTH(sizes); k++) {
        putchar(k ? ',' : '[');
        sweep_point(grids[k / 24], k / 4 % 6, sizes[k % 4], (k + k / 8) % 2 ? 3 : 1);
    }
    puts("]");
}

static void regulator(char **paths) {
    enum { GAINS = 101 };
    lyric_error error;
    file_array a, b;
    require(read_array(&a, paths[0], &(read_request){.memory = &arena, .error = &error}), &error);
    require(read_array(&b, paths[1], &(read_request){.memory = &arena, .error = &error}), &error);
    const int n = b.matrix.rows, m = b.matrix.cols;
    const mat k = zeros(m * n, GAINS);
    double outputs[GAINS], best = INFINITY;
    for (int i = 0; i < GAINS; i++) {
        outputs[i] = 10.0 * i / (GAINS - 1);
    }
    for (int round = 0; round < 200; round++) {
        lyric_problem *problem = NULL;
        lyric_solver *solver = NULL;
        const double began = wall_seconds();
        lyric_problem_create(&problem, LYRIC_LQR, &error);
        problem_set_matrix(problem, LYRIC_A, &a.matrix, &error);
        problem_set_matrix(problem, LYRIC_B, &b.matrix, &error);
        require(lyric_solver_create(&solver, problem, 0, 10, NULL, &error), &error);
        require(lyric_solve_arrays(solver, NULL, k.v, GAINS, outputs, &error), &error);
        lyric_solver_free(solver);
        lyric_problem_free(problem);
        best = fmin(best, wall_seconds() - began);
    }
    printf("{\"seconds\": %g, \"gains\": ", best);
    for (int i = 0; i < m * n * GAINS; i++) {
        printf("%c%.17g", i ? ',' : '[', k.v[i]);
    }
    puts("]}");
}

int main(int argc, char **argv) {
    if (argc == 4 && strcmp(argv[1], "unit") == 0) {
        openblas_set_num_threads((int)strtol(argv[3], NULL, 10));
        printf("{\"seconds\": %g, \"kernel\": \"%s\"}\n", unit((int)strtol(argv[2], NULL, 10)),
               openblas_get_corename());
    } else if (argc == 2 && strcmp(argv[1], "laplacian") == 0) {
        laplacian();
    } else if (argc == 2 && strcmp(argv[1], "paths") == 0) {
        sweep();
    } else if (argc == 4 && strcmp(argv[1], "regulator") == 0) {
        regulator(argv + 2);
    } else {
        return 2;
    }
    return 0;
}
