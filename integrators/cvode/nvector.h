/* Vectorised operations for the vectors of SUNDIALS, in place of its own loops. */
#ifndef INTEGRATORS_CVODE_NVECTOR_H
#define INTEGRATORS_CVODE_NVECTOR_H

#include "lib/dense/mat.h"

#include <sundials/sundials_nvector.h>

/* Speeds up the operations of a serial vector, and so of its clones. */
void vectorise_operations(N_Vector v);

#endif
