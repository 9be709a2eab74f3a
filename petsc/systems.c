/* Linear systems that are spread over the ranks. */
#include "petsc/systems.h"

typedef struct {
    KSP solver;
    Vec x, b, whole;
    VecScatter to_first;
} linear_system;

static linear_system systems[MOST_SYSTEMS];

static PetscErrorCode release(linear_system *s) {
    PetscCall(KSPDestroy(&s->solver));
    PetscCall(VecDestroy(&s->x));
    PetscCall(VecDestroy(&s->b));
    PetscCall(VecDestroy(&s->whole));
    return VecScatterDestroy(&s->to_first);
}

/* The matrix starts with all its rows on the first rank, and each then takes its own. */
static PetscErrorCode spread(Mat *matrix, PetscInt n, const payload *data) {
    static const PetscInt no_rows[1] = {0};
    const PetscInt held = data->start ? n : 0;
    PetscInt own = PETSC_DECIDE, end = 0;
    Mat gathered = NULL;
    IS rows = NULL;
    PetscCall(MatCreateMPIAIJWithArrays(PETSC_COMM_WORLD, held, held, n, n,
                                        held ? data->start : no_rows, data->column, data->values,
                                        &gathered));
    PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &own, &n));
    PetscCallMPI(MPI_Scan(&own, &end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
    PetscCall(ISCreateStride(PETSC_COMM_WORLD, own, end - own, 1, &rows));
    PetscCall(MatCreateSubMatrix(gathered, rows, rows, MAT_INITIAL_MATRIX, matrix));
    PetscCall(ISDestroy(&rows));
    return MatDestroy(&gathered);
}

/* The settings that hypre's manual advises in three dimensions, unless the user has others. */
static PetscErrorCode prefer_sparse_hierarchies(void) {
    static const char *const settings[][2] = {{"-pc_hypre_boomeramg_coarsen_type", "HMIS"},
                                              {"-pc_hypre_boomeramg_interp_type", "ext+i"},
                                              {"-pc_hypre_boomeramg_P_max", "4"},
                                              {"-pc_hypre_boomeramg_agg_nl", "1"},
                                              {"-pc_hypre_boomeramg_no_CF", "true"},
                                              {"-pc_hypre_boomeramg_strong_threshold", "0.25"}};
    for (int k = 0; k < LENGTH(settings); k++) {
        PetscBool is_set = PETSC_FALSE;
        PetscCall(PetscOptionsHasName(NULL, NULL, settings[k][0], &is_set));
        PetscCall(is_set ? 0 : PetscOptionsSetValue(NULL, settings[k][0], settings[k][1]));
    }
    return 0;
}

static PetscErrorCode choose_method(KSP solver, backend_way way) {
    enum { MOST_ITERATIONS = 300, MOST_PLAIN_ITERATIONS = 5000 };
    const bool is_proof = way == BY_CONJUGATE_GRADIENTS;
    PC preconditioner = NULL;
    PetscCall(KSPGetPC(solver, &preconditioner));
    PetscCall(KSPSetType(solver, is_proof ? KSPCG : KSPGMRES));
    PetscCall(KSPSetTolerances(solver, PETSC_DEFAULT, 0, PETSC_DEFAULT,
                               is_proof ? MOST_PLAIN_ITERATIONS : MOST_ITERATIONS));
    if (is_proof) {
        return PCSetType(preconditioner, PCJACOBI);
    }
    PetscCall(PCSetType(preconditioner, way == BY_FACTORS ? PCLU : PCHYPRE));
    PetscCall(way == BY_FACTORS ? PCFactorSetMatSolverType(preconditioner, MATSOLVERMUMPS)
                                : prefer_sparse_hierarchies());
    return KSPSetFromOptions(solver);
}

static PetscErrorCode set(linear_system *s, const order *o, const payload *data) {
    Mat matrix = NULL;
    PetscCall(release(s));
    PetscCall(spread(&matrix, o->n, data));
    PetscCall(MatCreateVecs(matrix, &s->x, &s->b));
    PetscCall(VecScatterCreateToZero(s->x, &s->to_first, &s->whole));
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &s->solver));
    PetscCall(KSPSetOperators(s->solver, matrix, matrix));
    PetscCall(MatDestroy(&matrix));
    PetscCall(choose_method(s->solver, o->way));
    return KSPSetUp(s->solver);
}

/* Between an array of the first rank and a vector of all. */
static PetscErrorCode move(linear_system *s, const double *array, Vec from, Vec to,
                           ScatterMode mode) {
    PetscCall(VecPlaceArray(s->whole, array));
    PetscCall(VecScatterBegin(s->to_first, from, to, INSERT_VALUES, mode));
    PetscCall(VecScatterEnd(s->to_first, from, to, INSERT_VALUES, mode));
    return VecResetArray(s->whole);
}

static PetscErrorCode solve(linear_system *s, const order *o, payload *data) {
    PetscCall(move(s, data->values, s->whole, s->b, SCATTER_REVERSE));
    PetscCall(KSPSetTolerances(s->solver, o->rtol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall((o->how == TRANSPOSED ? KSPSolveTranspose : KSPSolve)(s->solver, s->b, s->x));
    PetscCall(KSPGetConvergedReason(s->solver, &data->outcome));
    return move(s, data->solution, s->x, s->whole, SCATTER_FORWARD);
}

PetscErrorCode carry_out(const order *o, payload *data) {
    linear_system *s = &systems[o->system];
    return o->kind == ORDER_SET     ? set(s, o, data)
           : o->kind == ORDER_SOLVE ? solve(s, o, data)
                                    : release(s);
}
