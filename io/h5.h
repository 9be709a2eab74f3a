/* The few things that we ask of HDF5. A negative handle stands for failure, and is accepted
 * anywhere. */
#ifndef IO_H5_H
#define IO_H5_H

#include "lib/pool.h"

#include <hdf5.h>

/* Both leave locking to us: HDF5's own would keep readers out of a file that is being written, and
 * does not stop a second writer from emptying it. */
hid_t h5_open(const char *path);
hid_t h5_create(const char *path);
void h5_release(hid_t handle); /* of any kind */

bool h5_write_text(hid_t object, const char *name, const char *text);
bool h5_write_integer(hid_t object, const char *name, int value);
const char *h5_read_text(hid_t object, const char *name, pool *memory); /* NULL if absent */
int h5_read_integer(hid_t object, const char *name);                    /* 0 if absent */

/* A contiguous dataset of doubles whose place in the file is fixed from now on. */
bool h5_reserve(hid_t file, const char *name, int rank, const hsize_t *shape);
/* The byte at which such a dataset begins, or -1. */
int64_t h5_offset(hid_t file, const char *name);
typedef struct h5_facts {
    H5T_class_t kind; /* H5T_NO_CLASS if there is no such dataset */
    bool is_real;
    double capacity; /* the most entries that its bytes in the file can plausibly stand for */
} h5_facts;

h5_facts h5_facts_of(hid_t file, const char *name);
/* The rank of a dataset, or -1 if it is absent or has more than 3 dimensions. */
int h5_shape(hsize_t *shape, hid_t file, const char *name);
/* Reads `count` slices along the first dimension. */
bool h5_read(double *values, hid_t file, const char *name, hsize_t first, hsize_t count);

#endif
