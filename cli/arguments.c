/* Parsing the options of a command. */
#include "cli/cli.h"
#include "io/config/config.h"

#include <getopt.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    const char *name;
    bool has_value;
    const char **value; /* NULL for --set and --help */
} option_entry;

enum { FIRST_CODE = 256, COMMON_OPTIONS = 4, MAX_OPTIONS = 20 };

static bool takes(const command *which, const char *name) {
    char word[32];
    snprintf(word, sizeof word, " %s ", name);
    return strstr(which->options, word);
}

static lyric_status refuse_option(const command *which, const struct option *known,
                                  const char *given, lyric_error *error) {
    const char *names[MAX_OPTIONS];
    int count = 0;
    for (; known[count].name; count++) {
        names[count] = known[count].name;
    }
    char word[64];
    given += strspn(given, "-");
    snprintf(word, sizeof word, "%.*s", (int)strcspn(given, "="), given);
    if (choose_word(&count, word, "option", names, count, error) == LYRIC_OK) {
        error_set(error, "the option --%s is misused", word);
    }
    error_append(error, "\nUsage: lyric %s", which->usage);
    return LYRIC_BAD_INPUT;
}

/* getopt hands over the files in their places among the options, with the code 1. */
static lyric_status read_options(arguments *args, bool *help, const command *which,
                                 const option_entry *entries, const struct option *known, int argc,
                                 char **argv, lyric_error *error) {
    const char *const letters = takes(which, "output") ? "-:ho:" : "-:h";
    int files = 0;
    opterr = 0;
    for (int code; (code = getopt_long(argc, argv, letters, known, NULL)) != -1;) {
        const option_entry *entry = code >= FIRST_CODE ? &entries[code - FIRST_CODE] : NULL;
        if (code == 1) {
            args->files[min_int(files++, 1)] = optarg;
        } else if (code == 'o') {
            args->output = optarg;
        } else if (code == 'h' || code == FIRST_CODE) {
            *help = true;
        } else if (code == ':') {
            return BAD_INPUT(error, "%s needs a value\nUsage: lyric %s", argv[optind - 1],
                             which->usage);
        } else if (!entry) {
            return refuse_option(which, known, argv[optind - 1], error);
        } else if (entry->value) {
            *entry->value = optarg ? optarg : "";
        } else if (args->override_count < MAX_OVERRIDES) {
            args->overrides[args->override_count++] = optarg;
        } else {
            return BAD_INPUT(error, "--set can be given at most %d times", MAX_OVERRIDES);
        }
    }
    for (; optind < argc; optind++) {
        args->files[min_int(files++, 1)] = argv[optind];
    }
    if (files != which->file_count && !*help) {
        return BAD_INPUT(error, "lyric %s takes %d file%s, but got %d\nUsage: lyric %s",
                         which->name, which->file_count, which->file_count > 1 ? "s" : "", files,
                         which->usage);
    }
    return LYRIC_OK;
}

lyric_status parse_arguments(arguments *args, bool *help, const command *which, int argc,
                             char **argv, lyric_error *error) {
    const option_entry entries[] = {{"help", false, NULL},
                                    {"threads", true, &args->threads},
                                    {"quiet", false, &args->quiet},
                                    {"json", false, &args->json},
                                    {"output", true, &args->output},
                                    {"set", true, NULL},
                                    {"force", false, &args->force},
                                    {"resume", false, &args->resume},
                                    {"order", true, &args->order},
                                    {"time", true, &args->time},
                                    {"kernel", true, &args->kernel},
                                    {"methods", true, &args->methods},
                                    {"steps", true, &args->steps},
                                    {"rtol", true, &args->rtol},
                                    {"csv", true, &args->csv},
                                    {"reference", true, &args->reference},
                                    {"save", true, &args->save},
                                    {"factor", false, &args->factor},
                                    {"float", false, &args->in_float}};
    struct option known[MAX_OPTIONS] = {{0}};
    for (int k = 0, count = 0; k < LENGTH(entries); k++) {
        if (k < COMMON_OPTIONS || takes(which, entries[k].name)) {
            known[count++] =
                (struct option){entries[k].name, entries[k].has_value, NULL, FIRST_CODE + k};
        }
    }
    return read_options(args, help, which, entries, known, argc, argv, error);
}

lyric_status option_number(double *value, const char *text, const char *option,
                           lyric_error *error) {
    if (text && !(parse_number(value, span_trim(span_of(text)), '.') && isfinite(*value))) {
        return BAD_INPUT(error, "--%s takes a finite number, not '%.60s'", option, text);
    }
    return LYRIC_OK;
}

lyric_status option_count(int *value, const char *text, const char *option, int least, int most,
                          lyric_error *error) {
    double number = *value;
    TRY(option_number(&number, text, option, error));
    if (text && (number != floor(number) || number < least || number > most)) {
        return BAD_INPUT(error, "--%s takes a whole number from %d to %d, not '%.60s'", option,
                         least, most, text);
    }
    *value = (int)number;
    return LYRIC_OK;
}

bool next_item(char *item, size_t size, const char **list) {
    if (!*list) {
        return false;
    }
    const char *comma = strchr(*list, ',');
    const span word = span_trim((span){*list, comma ? comma : *list + strlen(*list)});
    snprintf(item, size, "%.*s", span_length(word), word.begin);
    *list = comma ? comma + 1 : NULL;
    return true;
}

lyric_status load_config(config *c, const arguments *args, lyric_error *error) {
    const config_request request = {args->files[0], args->overrides, args->override_count,
                                    args->is_steady};
    const lyric_status status = config_load(c, &request, error);
    fputs(c->warnings, stderr);
    return status;
}
