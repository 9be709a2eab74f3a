/* Building a table. The first pieces are the solver's own steps, or the smooth stretches where it
 * has none. Each round solves at the points of the pieces that are new, and splits those that miss
 * their checks. */
#include "solvers/solver.h"
#include "solvers/table/piece.h"

#include <stdlib.h>
#include <string.h>

/* In rtol. Interpolation magnifies the solver's errors about tenfold. */
#define SOLVER_SHARE (1.0 / 30)
#define ALLOWED_MISS 2.0
#define MAGNIFICATION 10.0
#define LEAST_MISS 1e-13
/* In roundings of t: how far a piece keeps from a jump, and the length of the shortest. */
#define FROM_JUMP 8.0
#define SHORTEST 4096.0
/* No polynomial has the relative accuracy of an entry that leaves zero like a high power of t. So
 * up to this share of the horizon, the value there is a neighbour of every piece. */
#define BEGINNING 1e-4
enum { MOST_PARTS = 8 };

typedef struct {
    piece *at;
    int count, capacity;
} piece_list;

typedef struct {
    pool memory;
    lyric_solver *solver;
    lyric_quantity quantity;
    double rtol, least, margin, error;
    piece_list pieces, next;
    mat work, early; /* the value at the end of the beginning */
    bool exhausted;
} builder;

static bool append(piece_list *list, piece p) {
    if (list->count == list->capacity) {
        const int capacity = 2 * list->count + 64;
        piece *more =
            list->count < INT32_MAX / 64 ? realloc(list->at, (size_t)capacity * sizeof p) : NULL;
        if (!more) {
            return false;
        }
        *list = (piece_list){more, list->count, capacity};
    }
    list->at[list->count++] = p;
    return true;
}

static void clear(piece_list *list) {
    for (int k = 0; k < list->count; k++) {
        free(list->at[k].values);
    }
    list->count = 0;
}

/* Notes where each step of the first solve ends, in `next`, as elapsed time. */
static int note_step(double fraction, void *user) {
    builder *b = user;
    const piece end = {.to = fraction * (b->solver->end - b->solver->start)};
    b->exhausted = b->exhausted || (b->pieces.count == 0 && !append(&b->next, end));
    return 0;
}

static lyric_status add_piece(builder *b, const timeline *axis, double from, double to,
                              lyric_error *error) {
    const double one = timeline_user(axis, from), other = timeline_user(axis, to);
    return append(&b->pieces, (piece){.from = fmin(one, other), .to = fmax(one, other)})
               ? LYRIC_OK
               : NO_MEMORY(error);
}

static const double *value_in(const builder *b, const lyric_record *record) {
    return b->quantity == LYRIC_QUANTITY_X ? record->x : record->k;
}

static double time_of_share(const lyric_solver *solver, double share) {
    const double elapsed = share * (solver->end - solver->start);
    return solver->parts.backward ? solver->end - elapsed : solver->start + elapsed;
}

/* The pieces stand in the order in which the solver passes them. */
static lyric_status first_pieces(builder *b, lyric_error *error) {
    lyric_solver *solver = b->solver;
    const lyric_record *record = NULL;
    TRY(lyric_solver_advance(solver, &record, time_of_share(solver, BEGINNING), error));
    const bool is_x = b->quantity == LYRIC_QUANTITY_X;
    if (!value_in(b, record)) {
        return BAD_INPUT(error, "only a regulator and a filter have a gain");
    }
    b->work =
        mat_new(&b->memory, is_x ? record->n : record->k_rows, is_x ? record->n : record->k_cols);
    b->early = mat_new(&b->memory, b->work.rows, b->work.cols);
    TRY(pool_status(&b->memory, error));
    mat_copy(b->early, mat_view(value_in(b, record), b->work.rows, b->work.cols, b->work.rows));
    TRY(lyric_solver_advance(solver, NULL, solver->parts.backward ? solver->start : solver->end,
                             error));
    TRY(b->exhausted ? NO_MEMORY(error) : LYRIC_OK);
    const timeline *axis = &solver->runs.best->form.time;
    const double gap = FROM_JUMP * b->margin, shortest = SHORTEST * b->margin;
    for (int k = 0, next = 0; k <= axis->break_count; k++) {
        double from = k > 0 ? axis->breaks[k - 1] + gap : 0;
        const double to = k < axis->break_count ? axis->breaks[k] - gap : axis->horizon - gap;
        for (; next < b->next.count && b->next.at[next].to < to - shortest; next++) {
            if (b->next.at[next].to > from + shortest) {
                TRY(add_piece(b, axis, from, b->next.at[next].to, error));
                from = b->next.at[next].to;
            }
        }
        TRY(to - from > 16 * b->margin ? add_piece(b, axis, from, to, error) : LYRIC_OK);
    }
    return b->pieces.count > 0 ? LYRIC_OK
                               : BAD_INPUT(error, "the horizon is lost in the rounding of t");
}

static size_t value_size(const builder *b) {
    return (size_t)b->work.rows * (size_t)b->work.cols;
}

static lyric_status solve_piece(builder *b, piece *p, lyric_error *error) {
    const size_t size = value_size(b);
    p->values = calloc(POINTS * size, sizeof(double));
    if (!p->values) {
        return NO_MEMORY(error);
    }
    for (int k = 0; k < POINTS; k++) {
        const int point = visiting_order(b->solver, k, POINTS);
        const lyric_record *record = NULL;
        TRY(lyric_solver_advance(b->solver, &record, piece_time(p, point), error));
        memcpy(p->values + (size_t)point * size, value_in(b, record), size * sizeof(double));
        p->solver_error = fmax(p->solver_error, is_check(point) ? record->error : 0);
    }
    return LYRIC_OK;
}

/* Into how many parts a solved piece must be split; 1 if it is good. */
static int parts_needed(builder *b, const piece *p) {
    const bool entrywise = b->quantity == LYRIC_QUANTITY_X && b->work.rows <= LARGEST_ENTRYWISE;
    const double limit = time_of_share(b->solver, BEGINNING);
    const bool is_early = b->solver->parts.backward ? p->to > limit : p->from < limit;
    const least_size least = {b->least, is_early ? b->early : NO_MAT};
    const double miss = piece_miss(p, b->work, least, entrywise);
    const double allowed = ALLOWED_MISS * b->rtol + MAGNIFICATION * p->solver_error + LEAST_MISS;
    if (miss <= allowed || p->to - p->from < SHORTEST * b->margin) {
        b->error = is_early ? b->error : fmax(b->error, miss + p->solver_error);
        return 1;
    }
    return (int)fmin(MOST_PARTS, ceil(1.2 * pow(miss / allowed, 1.0 / NODES)));
}

static bool append_parts(builder *b, piece whole, int parts) {
    for (int k = 0; k < parts; k++) {
        const int i = visiting_order(b->solver, k, parts);
        const double length = whole.to - whole.from;
        const piece part = {.from = whole.from + length * i / parts,
                            .to =
                                i + 1 == parts ? whole.to : whole.from + length * (i + 1) / parts};
        if (!append(&b->next, part)) {
            return false;
        }
    }
    return true;
}

static lyric_status refine(builder *b, bool *finished, lyric_error *error) {
    if (2.0 * POINTS * sizeof(double) * (double)value_size(b) * b->pieces.count > memory_limit()) {
        error_set(error, "a table of %d pieces does not fit in memory", b->pieces.count);
        return LYRIC_NO_MEMORY;
    }
    TRY(lyric_solver_reset(b->solver, error));
    *finished = true;
    for (int k = 0; k < b->pieces.count; k++) {
        piece *p = &b->pieces.at[k];
        const bool is_new = !p->values;
        TRY(is_new ? solve_piece(b, p, error) : LYRIC_OK);
        const int parts = is_new ? parts_needed(b, p) : 1;
        if (!(parts == 1 ? append(&b->next, *p) : append_parts(b, *p, parts))) {
            return NO_MEMORY(error);
        }
        if (parts > 1) {
            free(p->values);
            *finished = false;
        }
        p->values = NULL;
    }
    const piece_list spare = {b->pieces.at, 0, b->pieces.capacity};
    b->pieces = b->next;
    b->next = spare;
    return LYRIC_OK;
}

static lyric_status assemble(lyric_table **table, const builder *b, lyric_error *error) {
    const size_t size = value_size(b), nodes = (size_t)b->pieces.count * NODES;
    *table = calloc(1, sizeof **table + nodes * (1 + size) * sizeof(double));
    if (!*table) {
        return NO_MEMORY(error);
    }
    double *times = (double *)(*table + 1), *values = times + nodes;
    **table = (lyric_table){b->work.rows, b->work.cols, b->pieces.count, times, values, b->error};
    for (int k = 0; k < b->pieces.count; k++) {
        const piece *p = &b->pieces.at[visiting_order(b->solver, k, b->pieces.count)];
        for (int j = 0; j < NODES; j++, values += size) {
            *times++ = piece_time(p, point_of_node(j));
            memcpy(values, p->values + (size_t)point_of_node(j) * size, size * sizeof(double));
        }
    }
    return LYRIC_OK;
}

static lyric_status build(lyric_table **table, builder *b, const lyric_problem *problem,
                          double start, double end, const lyric_options *given,
                          lyric_error *error) {
    lyric_options options;
    TRY(options_read(&options, given, error));
    b->rtol = options.rtol;
    b->least = options.atol / options.rtol + TINY / options.rtol;
    b->margin = timeline_margin(start, end);
    options.method = LYRIC_AUTO;
    options.steps = 0;
    options.outputs = 0;
    options.rtol = fmax(SOLVER_SHARE * options.rtol, fmin(options.rtol, LEAST_MISS));
    options.atol *= SOLVER_SHARE;
    options.storage = b->quantity == LYRIC_QUANTITY_X ? LYRIC_STORAGE_DENSE : options.storage;
    options.progress = note_step;
    options.progress_user = b;
    TRY(solver_create_for_table(&b->solver, problem, start, end, &options, error));
    TRY(first_pieces(b, error));
    for (bool finished = false; !finished;) {
        b->next.count = 0;
        TRY(refine(b, &finished, error));
    }
    return assemble(table, b, error);
}

lyric_status lyric_table_create(lyric_table **table, const lyric_problem *problem, double start,
                                double end, const lyric_options *options, lyric_quantity quantity,
                                lyric_error *error) {
    if (!table || (unsigned)quantity > LYRIC_QUANTITY_K) {
        return BAD_INPUT(error, "lyric_table_create needs a quantity and a place for its result");
    }
    *table = NULL;
    builder b = {.quantity = quantity};
    const lyric_status status = build(table, &b, problem, start, end, options, error);
    clear(&b.pieces);
    clear(&b.next);
    free(b.pieces.at);
    free(b.next.at);
    lyric_solver_free(b.solver);
    pool_free(&b.memory);
    return status;
}

void lyric_table_free(lyric_table *table) {
    free(table);
}
