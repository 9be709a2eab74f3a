/* Oseen's equations on a staggered grid. */
#include "io/config/recipes/generators.h"

static int faces_of(int n0) {
    return n0 * (n0 - 1);
}

static int unknowns_of(int n0) {
    return 2 * faces_of(n0) + n0 * n0 - 1;
}

/* The velocity in one direction, on the face between two cells. */
typedef struct {
    int direction, along, across;
    double point[MAX_VARIABLES];
} face;

static face face_of(int n0, int row) {
    face f = {row / faces_of(n0), row % (n0 - 1), row % faces_of(n0) / (n0 - 1), {0}};
    f.point[f.direction] = (f.along + 1.0) / n0;
    f.point[1 - f.direction] = (f.across + 0.5) / n0;
    return f;
}

/* A wall lies a whole cell from the nearest velocity towards it, and half a cell from one along it.
 * The neighbour beyond the wall is then the negative of that. */
static void add_momentum(triplets *list, int n0, int row, const flow_fields *fields) {
    const face f = face_of(n0, row);
    const double diffusion = fields->viscosity * n0 * n0;
    const double along = expression_at(fields->wind[f.direction], f.point) * n0 / 2,
                 across = expression_at(fields->wind[1 - f.direction], f.point) * n0 / 2;
    triplets_add(list, row, row, -4 * diffusion - expression_at(fields->decay, f.point));
    for (int side = -1; side <= 1; side += 2) {
        const bool has_next = f.along + side >= 0 && f.along + side < n0 - 1,
                   has_beside = f.across + side >= 0 && f.across + side < n0;
        triplets_add(list, row, row + side, has_next ? diffusion - side * along : 0);
        triplets_add(list, row, has_beside ? row + side * (n0 - 1) : row,
                     (has_beside ? 1 : -1) * (diffusion - side * across));
        const int next = f.along + (side > 0),
                  cell = f.direction == 0 ? next + n0 * f.across : f.across + n0 * next;
        const double gradient = cell + 1 < n0 * n0 ? -side * n0 : 0;
        triplets_add(list, row, 2 * faces_of(n0) + cell, gradient);
        triplets_add(list, 2 * faces_of(n0) + cell, row, gradient);
    }
}

sparse flow_matrix(pool *memory, int n0, const flow_fields *fields) {
    triplets list = {.rows = unknowns_of(n0), .cols = unknowns_of(n0)};
    for (int row = 0; row < 2 * faces_of(n0); row++) {
        add_momentum(&list, n0, row, fields);
    }
    return triplets_compress(memory, &list);
}

sparse flow_mass(pool *memory, int n0) {
    triplets list = {.rows = unknowns_of(n0), .cols = unknowns_of(n0)};
    for (int row = 0; row < 2 * faces_of(n0); row++) {
        triplets_add(&list, row, row, 1);
    }
    return triplets_compress(memory, &list);
}

mat flow_vector(pool *memory, int n0, expression *const *field) {
    const mat load = mat_new(memory, unknowns_of(n0), 1);
    for (int row = 0; row < 2 * faces_of(n0) && load.v; row++) {
        const face f = face_of(n0, row);
        load.v[row] = expression_at(field[f.direction], f.point);
    }
    return load;
}
