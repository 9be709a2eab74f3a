/* Fitting polynomials to a solve. A piece is first cut to one step of it, where that has dense
 * output. One that misses its checks is split. */
#include "solvers/trajectory/trajectory.h"

#include <string.h>

/* In rtol of the solve, and in roundings of a value. */
#define ALLOWED_MISS 4.0
#define LEAST_MISS 1e-13
/* Interpolation magnifies the errors of the nodes about so much. */
#define MAGNIFICATION 10.0
/* A piece is split into a little more parts than its miss asks for, and at most so many. */
#define SPARE_PARTS 1.2
enum { MOST_PARTS = 8 };
/* In roundings of t. */
#define SHORTEST 256.0
/* A projection is accurate only from some time on, so a piece ends before so many times the elapsed
 * time of its start. */
#define LONGEST_IF_PROJECTED 2.5

double shortest_piece(const lyric_trajectory *self, double t) {
    return SHORTEST * (DBL_EPSILON * fmax(fabs(t), timeline_elapsed(&self->axis, t)) + TINY);
}

static bool is_inside(const lyric_trajectory *self, const piece *p, double t) {
    return t - p->from > shortest_piece(self, t) && p->to - t > shortest_piece(self, t);
}

/* Sets *cut to a time at which the piece should end anyway; or to NaN. */
static lyric_status find_cut(double *cut, lyric_trajectory *self, const curve *c, const piece *p,
                             double t, lyric_error *error) {
    const timeline *axis = &self->axis;
    const double ends[] = {timeline_elapsed(axis, p->from), timeline_elapsed(axis, p->to)};
    const double near = fmin(ends[0], ends[1]), far = fmax(ends[0], ends[1]),
                 beginning = BEGINNING * axis->horizon;
    const bool is_long = c->solve->basis.v && far > LONGEST_IF_PROJECTED * fmax(near, beginning);
    *cut = timeline_user(axis, is_long ? far / 2 : beginning);
    if (is_inside(self, p, *cut)) {
        return LYRIC_OK;
    }
    *cut = NAN;
    if (c->solve->run->stepper->ops->dense_output) {
        const position *at = &c->solve->run->at;
        const double s = timeline_elapsed(axis, t);
        if (!(at->last.h > 0 && at->last.s <= s && s < at->s)) {
            self->broken = true;
            TRY(c->solve->ops->move(c->solve, &t, 0, error));
            self->broken = false;
            at = &c->solve->run->at;
        }
        const double first = timeline_user(axis, at->last.s), last = timeline_user(axis, at->s);
        *cut = is_inside(self, p, last) ? last : is_inside(self, p, first) ? first : NAN;
    }
    return LYRIC_OK;
}

/* Keeps so many of the points that have just been solved. */
static lyric_status keep(lyric_trajectory *self, const curve *c, piece *p, int nodes,
                         lyric_error *error) {
    const size_t size = value_size(c);
    p->values = POOL_NEW(&self->memory, double, (size_t)nodes *size);
    TRY(pool_status(&self->memory, error));
    for (int j = 0; j < nodes; j++) {
        memcpy(p->values + (size_t)j * size, c->points + (size_t)point_of_node(j) * size,
               size * sizeof(double));
    }
    return LYRIC_OK;
}

static lyric_status fit_instant(lyric_trajectory *self, const curve *c, piece *p,
                                lyric_error *error) {
    const double t = (p->from + p->to) / 2;
    TRY(curve_solve(c->points, self, c, t, error));
    TRY(keep(self, c, p, 1, error));
    *p = (piece){t, t, p->from == p->to ? PIECE_GOOD : PIECE_ROUGH, p->values, c->solve->error};
    return LYRIC_OK;
}

static lyric_status split(const lyric_trajectory *self, section *part, piece *p, int parts,
                          lyric_error *error) {
    const piece whole = *p;
    for (int k = 1; k < parts; k++) {
        const double share = (double)(self->axis.direction > 0 ? k : parts - k) / parts;
        const double t = whole.from + share * (whole.to - whole.from);
        TRY(section_cut(self, part, piece_at(self, part, t), t, error));
    }
    return LYRIC_OK;
}

static lyric_status fit(lyric_trajectory *self, const curve *c, section *part, piece *p,
                        lyric_error *error) {
    const lyric_options *options = &self->request.options;
    const double middle = (p->from + p->to) / 2,
                 room = (p->to - p->from) / shortest_piece(self, middle);
    if (room < 0.5) {
        return fit_instant(self, c, p, error);
    }
    double solve_error = 0; /* at the checks, since a node may hit a zero exactly */
    for (int k = 0; k < POINTS; k++) {
        const int point = self->axis.direction > 0 ? k : POINTS - 1 - k;
        TRY(curve_solve(c->points + (size_t)point * value_size(c), self, c, piece_time(p, point),
                        error));
        solve_error = fmax(solve_error, is_check(point) ? c->solve->error : 0);
    }
    const least_size least = {(options->atol + TINY) / options->rtol,
                              is_early(self, middle) ? c->early : NO_MAT};
    const bool entrywise =
        c->quantity == GIVES_X && c->work.rows <= LARGEST_ENTRYWISE && !c->solve->basis.v;
    const double miss = piece_miss(p, c->points, c->work, least, entrywise),
                 allowed = ALLOWED_MISS * options->rtol + LEAST_MISS;
    const bool is_noise =
        (miss <= MAGNIFICATION * solve_error && MAGNIFICATION * miss > p->error) ||
        miss <= MAGNIFICATION * ABOVE_THE_NOISE * c->solve->run->form.survey.noise;
    if (miss <= allowed || is_noise || !(room >= 2)) {
        TRY(keep(self, c, p, NODES, error));
        p->state = miss <= allowed ? PIECE_GOOD : PIECE_ROUGH;
        p->error = miss + solve_error;
        return LYRIC_OK;
    }
    p->error = miss;
    return split(
        self, part, p,
        (int)fmin(fmin(MOST_PARTS, room), ceil(SPARE_PARTS * pow(miss / allowed, 1.0 / NODES))),
        error);
}

lyric_status fit_at(lyric_trajectory *self, curve *c, section *part, double t, lyric_error *error) {
    t = fmin(fmax(t, part->from), part->to);
    TRY(part->count == 0 ? section_cut(self, part, NULL, t, error) : LYRIC_OK);
    if (c->quantity == GIVES_K && self->parts.sensor.present && part->from < part->to) {
        *part->pieces = (piece){.from = part->from, .to = part->to, .state = PIECE_GOOD};
    }
    for (piece *p = piece_at(self, part, t); p->state == PIECE_OPEN; p = piece_at(self, part, t)) {
        double cut = NAN;
        TRY(p->from < p->to ? find_cut(&cut, self, c, p, t, error) : LYRIC_OK);
        TRY(isnan(cut) ? fit(self, c, part, p, error) : section_cut(self, part, p, cut, error));
    }
    return LYRIC_OK;
}
