/* A whole trajectory as plain data. */
#include "solvers/trajectory/trajectory.h"

#include <stdlib.h>

/* Fits every piece, in the order in which the solve passes them, so that it seldom has to go back.
 */
static lyric_status fit_all(size_t *count, lyric_trajectory *self, curve *c, bool with_beginning,
                            lyric_error *error) {
    const double direction = self->axis.direction,
                 beginning = timeline_user(&self->axis, BEGINNING * self->axis.horizon);
    const double most_pieces =
        memory_limit() / (2.0 * NODES * sizeof(double) * (double)value_size(c));
    for (int k = 0; k < c->count; k++) {
        section *part = &c->sections[direction > 0 ? k : c->count - 1 - k];
        const double last = direction > 0 ? part->to : part->from;
        double t = direction > 0 ? part->from : part->to;
        if (!with_beginning && part->from < part->to && is_early(self, t)) {
            t = beginning + 2 * direction * shortest_piece(self, beginning);
        }
        while (direction * (last - t) >= 0) {
            TRY(fit_at(self, c, part, t, error));
            const piece *p = piece_at(self, part, t);
            const double end = direction > 0 ? p->to : p->from;
            t = p == &part->pieces[part->count - 1] ? direction * INFINITY
                : direction > 0 ? fmin(end + 2 * shortest_piece(self, end), p[1].to)
                                : fmax(end - 2 * shortest_piece(self, end), p[1].from);
            if ((double)(*count + part->count) > most_pieces) {
                error_set(error, "a table of %zu pieces does not fit in memory",
                          *count + part->count);
                return LYRIC_NO_MEMORY;
            }
        }
        *count += (size_t)part->count;
    }
    return LYRIC_OK;
}

static lyric_status assemble(lyric_table **table, const lyric_trajectory *self, const curve *c,
                             size_t count, lyric_error *error) {
    const size_t size = value_size(c), nodes = count * NODES;
    *table =
        count < INT32_MAX ? calloc(1, sizeof **table + nodes * (1 + size) * sizeof(double)) : NULL;
    if (!*table) {
        return NO_MEMORY(error);
    }
    double *times = (double *)(*table + 1), *values = times + nodes;
    **table = (lyric_table){c->work.rows, c->work.cols, (int)count, times, values, 0};
    for (const section *part = c->sections; part < c->sections + c->count; part++) {
        for (int k = 0; k < part->count; k++) {
            const piece *p = &part->pieces[self->axis.direction > 0 ? k : part->count - 1 - k];
            for (int j = 0; j < NODES; j++, values += size) {
                *times = piece_time(p, point_of_node(j));
                piece_value(values, p, size, *times++);
            }
            (*table)->error =
                fmax((*table)->error, is_early(self, (p->from + p->to) / 2) ? 0 : p->error);
        }
    }
    return LYRIC_OK;
}

lyric_status lyric_trajectory_tabulate(lyric_trajectory *trajectory, lyric_table **table,
                                       lyric_quantity quantity, lyric_error *error) {
    curve *c = NULL;
    size_t count = 0;
    if (table) {
        *table = NULL;
    }
    TRY(curve_open(&c, trajectory, quantity, error));
    c->early = c->early.v ? c->early : mat_new(&trajectory->memory, c->work.rows, c->work.cols);
    TRY(pool_status(&trajectory->memory, error));
    TRY(curve_solve(c->early.v, trajectory, c,
                    timeline_user(&trajectory->axis, BEGINNING * trajectory->axis.horizon), error));
    TRY(c->sections ? LYRIC_OK : sections_create(trajectory, c, error));
    c->was_asked = true;
    TRY(fit_all(&count, trajectory, c, table != NULL, error));
    return table ? assemble(table, trajectory, c, count, error) : LYRIC_OK;
}

lyric_status lyric_table_create(lyric_table **table, const lyric_problem *problem, double start,
                                double end, const lyric_options *options, lyric_quantity quantity,
                                lyric_error *error) {
    if (!table) {
        return BAD_INPUT(error, "lyric_table_create needs a place for its result");
    }
    *table = NULL;
    lyric_trajectory *trajectory = NULL;
    TRY(lyric_trajectory_create(&trajectory, problem, start, end, options, error));
    if (quantity == LYRIC_QUANTITY_X) {
        trajectory->request.options.storage = LYRIC_STORAGE_DENSE;
    }
    const lyric_status status = lyric_trajectory_tabulate(trajectory, table, quantity, error);
    lyric_trajectory_free(trajectory);
    return status;
}

void lyric_table_free(lyric_table *table) {
    free(table);
}
