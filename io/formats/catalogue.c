/* Picking a variable among those of a file. */
#include "io/formats/formats.h"

#include <stdio.h>
#include <string.h>

/* The rest of `name` after `wanted`, or NULL. A slash also stands for the dot of a struct. */
static const char *after(const char *name, const char *wanted) {
    name += *name == '/';
    for (wanted += *wanted == '/'; *wanted; wanted++, name++) {
        if (*wanted != *name && !(*wanted == '/' && *name == '.')) {
            return NULL;
        }
    }
    return name;
}

bool leads_to(const char *variable, const char *wanted) {
    const size_t length = strlen(variable);
    wanted += *wanted == '/';
    return strncmp(wanted, variable, length) == 0 && strchr("./", wanted[length]);
}

static void answer(name_survey *survey, const char *name) {
    const char *member = after(name, survey->prefix);
    for (int k = 0; member && k < survey->count; k++) {
        survey->present[k] = survey->present[k] || strcmp(member, survey->names[k]) == 0;
    }
}

bool catalogue_note(catalogue *seen, const char *name, bool is_matrix,
                    const read_request *request) {
    const size_t used = strlen(seen->names);
    snprintf(seen->names + used, sizeof seen->names - used, "%s%s", used ? ", " : "", name);
    seen->matrices += is_matrix;
    if (request->survey) {
        answer(request->survey, name);
        return false;
    }
    const char *rest = request->name ? after(name, request->name) : NULL;
    const bool chosen = !seen->found && (request->name ? rest && !*rest : is_matrix);
    seen->found = seen->found || chosen;
    return chosen;
}

lyric_status catalogue_verdict(const catalogue *seen, const read_request *request) {
    const char *advice = seen->has_object ? "; " OBJECT_ADVICE : "";
    if (request->survey) {
        return LYRIC_OK;
    }
    if (request->name && !seen->found) {
        return BAD_INPUT(request->error, "there is no variable '%s'%s; the file holds: %s",
                         request->name, advice, seen->names[0] ? seen->names : "no matrix");
    }
    if (!request->name && seen->matrices == 0) {
        return BAD_INPUT(request->error, "the file holds no numeric matrix%s%s%s", advice,
                         seen->names[0] ? "; name a part of it as FILE:NAME: " : "", seen->names);
    }
    if (!request->name && seen->matrices > 1) {
        return BAD_INPUT(request->error,
                         "the file holds several matrices, so name one as FILE:NAME: %s",
                         seen->names);
    }
    return LYRIC_OK;
}

lyric_status refuse_name(const read_request *request) {
    if (request->survey) {
        return BAD_INPUT(request->error, "this format holds one matrix and no names, so it cannot "
                                         "be a model; give it under matrices");
    }
    return request->name ? BAD_INPUT(request->error,
                                     "this format holds one matrix and no names, so there is no "
                                     "'%s' in it",
                                     request->name)
                         : LYRIC_OK;
}
