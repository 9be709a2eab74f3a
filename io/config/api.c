/* A config file, for a program that solves it in its own way. */
#include "io/config/config.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    lyric_config public;
    config whole;
    char path[];
} owner;

static lyric_status describe(owner *self, int count, const char *const *overrides,
                             lyric_error *error) {
    config *c = &self->whole;
    TRY(config_load(c, &(config_request){self->path, overrides, count, false}, error));
    self->public = (lyric_config){.problem = c->problem,
                                  .options = &c->options,
                                  .start = c->start,
                                  .end = c->end,
                                  .count = c->times.rows,
                                  .times = c->times.v,
                                  .save_x = c->save_x,
                                  .save_k = c->save_k,
                                  .warnings = c->warnings,
                                  .states = c->states};
    return tree_print(&self->public.text, c->root, &c->doc);
}

lyric_status lyric_config_read(lyric_config **result, const char *path, int count,
                               const char *const *overrides, lyric_error *error) {
    if (!result || !path || count < 0 || (count > 0 && !overrides)) {
        return BAD_INPUT(error, "lyric_config_read needs a path and a place for its result");
    }
    *result = NULL;
    owner *self = calloc(1, sizeof *self + strlen(path) + 1);
    if (!self) {
        return NO_MEMORY(error);
    }
    memcpy(self->path, path, strlen(path) + 1);
    lyric_error why = {""};
    const lyric_status status = describe(self, count, overrides, &why);
    self->whole.doc.error = NULL;
    if (status != LYRIC_OK) {
        error_set(error, "%s", why.message);
        lyric_config_free(&self->public);
        return status;
    }
    *result = &self->public;
    return LYRIC_OK;
}

lyric_status lyric_config_create_solver(lyric_solver **solver, const lyric_config *from,
                                        const lyric_options *options, lyric_error *error) {
    if (!from) {
        return BAD_INPUT(error, "the config is NULL");
    }
    return config_solver(solver, &((const owner *)from)->whole, options ? options : from->options,
                         error);
}

void lyric_config_free(lyric_config *self) {
    if (self) {
        config_free(&((owner *)self)->whole);
        free(self);
    }
}
