/* The list of commands, and the exit status. */
#include "cli/cli.h"
#include "io/config/config.h"
#include "platform/platform.h"

#include <lyric/lyric.h>

#include <stdio.h>
#include <string.h>

static const command commands[] = {
    {"run", run_command, 1, " output set force resume ",
     "run CONFIG [-o FILE] [--set KEY=VALUE].. [--force] [--resume]",
     "Solves the equation of a config file and writes its trajectory to HDF5.\n\n"
     "  -o, --output FILE  the result (default: output.file, or the config's name with .h5)\n"
     "  --set KEY=VALUE    overrides a key, such as solver.method=bdf2; the value null removes it\n"
     "  --force            replaces an existing result\n"
     "  --resume           goes on from the last record of an unfinished result; wins over "
     "--force\n"},
    {"steady", steady_command, 1, " output set force resume ",
     "steady CONFIG [-o FILE] [--set KEY=VALUE].. [--force]",
     "Solves the algebraic equation of a config file, which needs no time, and writes its\n"
     "stabilising solution as one record at t = 0. The options are those of lyric run.\n"},
    {"phi", phi_command, 2, " output order time kernel force factor rtol ",
     "phi A Q --order L [--time T] [--kernel auto|taylor] [--factor [--rtol R]] -o FILE",
     "Writes phi_L(T L_A)[Q], where L_A[X] = A X + X A', to the dataset /phi.\n\n"
     "  A, Q               matrix files, as FILE or FILE:NAME\n"
     "  --order L          from 0 to 20\n"
     "  --time T           default 1\n"
     "  --kernel taylor    the plain algorithm of Li, Zhang and Zhang (arXiv:2204.12976)\n"
     "  --factor           Q is L L' for the thin matrix L in its file, and A is large and "
     "sparse;\n"
     "                     writes /V and /Y, which stand for V Y V'\n"
     "  --rtol R           the tolerance of those factors (default 1e-8)\n"
     "  --force            replaces a file that lyric phi did not write\n"},
    {"compare", compare_command, 1, " methods steps rtol reference csv set ",
     "compare CONFIG --methods a,b,.. [--steps 16,32,..] [--rtol 1e-4,..]\n"
     "                [--reference METHOD] [--csv FILE] [--set KEY=VALUE]..",
     "Prints the error, observed order and time of each method against a reference.\n\n"
     "  --methods LIST     names, or YAML files that each hold a tableau\n"
     "  --steps LIST       step counts (default 16,32,64,128 unless --rtol is given; or 1, 2, 4\n"
     "                     and 8 for each sample)\n"
     "  --rtol LIST        tolerances, for the adaptive methods\n"
     "  --reference METHOD default cvode, at a tight tolerance\n"
     "  --csv FILE         also writes the table there\n"},
    {"info", info_command, 1, " ", "info FILE",
     "Summarises a result, also one that is unfinished or still being written.\n"},
    {"diff", diff_command, 2, " ", "diff FILE FILE",
     "Prints the relative error of the first result against the second, at the times in both.\n"},
    {"export", export_command, 1, " output save force float ",
     "export FILE -o OUT [--save X,K] [--float]",
     "Writes the records that were reached as .mat (time last) or .csv (a row to a time);\nor "
     "their gains and feedforward as a C header, .h.\n\n"
     "  --float            gives a header floats in place of doubles\n"
     "  --save LIST        the matrices to include (default: all, but in a .csv X only up to n = "
     "100)\n"
     "  --force            replaces a file that lyric export did not write\n"},
};

static const char common_help[] =
    "\nEvery command takes:\n"
    "  --threads N        default: all cores, or one under GNU parallel, or Slurm's allocation\n"
    "  --quiet            no progress or summary; warnings and errors remain\n"
    "  --json             one JSON object on standard output\n\n"
    "Exit status: 0 done, 2 bad usage or input, 3 the solver failed, 4 the output could not be\n"
    "written, 128 + the signal when interrupted.\n";

static void print_overview(FILE *stream) {
    fputs("lyric solves differential Riccati and Lyapunov equations.\n\nUsage:\n", stream);
    for (int k = 0; k < LENGTH(commands); k++) {
        fprintf(stream, "  lyric %s\n", commands[k].usage);
    }
    fprintf(stream, "  lyric COMMAND --help\n  lyric --version\n%s", common_help);
}

static lyric_status dispatch(arguments *args, int argc, char **argv, lyric_error *error) {
    const char *names[LENGTH(commands)];
    for (int k = 0; k < LENGTH(commands); k++) {
        names[k] = commands[k].name;
    }
    int index = 0;
    bool help = false;
    TRY(choose_word(&index, argv[0], "command", names, LENGTH(names), error));
    const command *which = &commands[index];
    TRY(parse_arguments(args, &help, which, argc, argv, error));
    if (help) {
        printf("Usage: lyric %s\n\n%s%s", which->usage, which->help, common_help);
        return LYRIC_OK;
    }
    keep_hdf5_from_locking();
    TRY(set_threads(args->threads, error));
    TRY(which->run == info_command || which->run == export_command ? LYRIC_OK
                                                                   : reserve_blas_buffer(error));
    handle_signals();
    return which->run(args, error);
}

/* OpenBLAS starts its threads as it is loaded. */
BEFORE_LIBRARIES static void (*const limit_threads)(int, char **,
                                                    char **) = restart_with_fewer_threads;

static int program(int argc, char **argv) {
    if (argc < 2) {
        print_overview(stderr);
        return LYRIC_BAD_INPUT;
    }
    if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0 ||
        strcmp(argv[1], "help") == 0) {
        print_overview(stdout);
        return 0;
    }
    if (strcmp(argv[1], "--version") == 0) {
        printf("lyric %s\n", lyric_version());
        return 0;
    }
    arguments args = {0};
    lyric_error error = {""};
    const lyric_status status = dispatch(&args, argc - 1, argv + 1, &error);
    const int code =
        status == LYRIC_NO_MEMORY || status == LYRIC_CANCELLED ? LYRIC_SOLVER_FAILED : (int)status;
    if (code != 0) {
        fflush(stdout);
        fprintf(stderr, "%s\n", error.message);
    }
    if (code != 0 && args.json) {
        json out = {0};
        json_open(&out, NULL, '{');
        json_text(&out, "error", error.message);
        json_number(&out, "status", code);
        json_close(&out, '}');
    }
    if ((fflush(stdout) != 0 || ferror(stdout)) && code == 0) {
        perror("cannot write to standard output");
        return LYRIC_OUTPUT_FAILED;
    }
    return code;
}
int main(int argc, char **argv) {
    return run_on_first_rank(program, argc, argv);
}
