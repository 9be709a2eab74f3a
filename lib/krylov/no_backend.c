/* Alone in its file, which the linker then leaves out for a program that has a back end. */
#include "lib/krylov/backend.h"

const backend linked_backend = {0};
