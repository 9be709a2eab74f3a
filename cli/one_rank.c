/* Alone in its file, which the linker then leaves out for the program with MPI. */
#include "cli/cli.h"

int run_on_first_rank(int (*program)(int, char **), int argc, char **argv) {
    return program(argc, argv);
}
