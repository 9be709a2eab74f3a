/* Going on with an unfinished result.
 *
 * Each record is written with the solver's state, so most methods go on from the last one. The
 * history of CVODE and of the methods with dense output is not saved, nor is the second run of a
 * checked one. Those run again from the beginning, and skip the records that are there. A
 * projection is built before the first record, so a low-rank run is redone into a new file, which
 * replaces the old one once it has as many records. */
#include "cli/run.h"

#include <stdio.h>
#include <string.h>
#include <zlib.h>

lyric_status record_provenance(run *r) {
    enum { LINE = 48 };
    config *c = &r->config;
    size_t size = 1;
    for (const input_file *input = c->inputs; input; input = input->next) {
        size += LINE;
    }
    char *text = POOL_NEW(&c->memory, char, size);
    TRY(pool_status(&c->memory, c->doc.error));
    r->out.header.inputs = text;
    for (const input_file *input = c->inputs; input; input = input->next) {
        bytes content;
        TRY(map_file(&content, input->path, c->doc.error));
        text += snprintf(text, LINE, "%zu %08lx%08lx\n", content.size,
                         crc32_z(0, content.data, content.size),
                         adler32_z(1, content.data, content.size));
        unmap_file(content);
    }
    return tree_print(&r->out.header.config, c->root, &c->doc);
}

checkpoint run_checkpoint(run *r) {
    return (checkpoint){solver_state(r->solver, r->state_parts), r->state_parts};
}

static lyric_status check_provenance(const run *r, lyric_error *error) {
    const result_header *old = &r->old.header, *new = &r->out.header;
    const char *path = r->out.file.path;
    if (strcmp(old->config, new->config) != 0 || old->count != new->count) {
        return BAD_INPUT(error,
                         "cannot resume %s: the config has changed, or the --set options have; "
                         "lyric info shows the old one, and --force starts again",
                         path);
    }
    const char *was = old->inputs, *is = new->inputs;
    for (const input_file *input = r->config.inputs; input; input = input->next) {
        const size_t length = strcspn(is, "\n") + 1;
        if (strncmp(was, is, length) != 0) {
            return BAD_INPUT(
                error, "cannot resume %s: the input file %s has changed; --force starts again",
                path, input->path);
        }
        was += length;
        is += length;
    }
    return LYRIC_OK;
}

/* Counts the records up to the first that is missing or, where that can be told, damaged. The last
 * one counts only with the total. */
static int count_whole(const run *r, const result_writer *old, bool has_checksums) {
    int reached = 0;
    for (; reached < old->header.count; reached++) {
        const int index = visiting_order(r->solver, reached, old->header.count);
        if (isnan(r->old.t[index]) || (has_checksums && !result_is_whole(old, index, false))) {
            break;
        }
    }
    return reached - (reached == old->header.count && r->old.total_name && isnan(r->old.total));
}

static lyric_status restore_solver(run *r, const result_writer *old, int reached,
                                   lyric_error *error) {
    const checkpoint state = run_checkpoint(r);
    const int last = visiting_order(r->solver, reached - 1, old->header.count);
    if (reached > 0 && (state.count == 0 || !result_is_whole(old, last, true))) {
        r->replays = true;
        return LYRIC_OK;
    }
    TRY(reached > 0 ? result_load_state(&r->old, state, last, error) : LYRIC_OK);
    r->replays = state.count == 0 || !solver_can_go_on(r->solver);
    return r->replays && state.count > 0 ? lyric_solver_reset(r->solver, error) : LYRIC_OK;
}

lyric_status resume(run *r, lyric_error *error) {
    TRY(result_open(&r->old, r->out.file.path, error));
    TRY(check_provenance(r, error));
    result_writer old = {.file = r->out.file, .header = r->old.header};
    const int count = old.header.count;
    bool has_checksums = false;
    const lyric_status found = result_locate(&old, &has_checksums, error);
    const int reached = count_whole(r, &old, has_checksums);
    if (reached < r->old.reached) {
        fprintf(stderr,
                "warning: %d of the records in %s are damaged or follow a gap, as after a power "
                "cut; they are computed again\n",
                r->old.reached - reached, r->out.file.path);
    }
    /* Another version may keep another state, or take other steps. */
    const bool same_layout =
        has_checksums && r->solver->statistics.storage == LYRIC_STORAGE_DENSE &&
        old.header.rank == 0 && old.header.state_size == checkpoint_size(run_checkpoint(r)) &&
        strcmp(old.header.version, r->out.header.version) == 0;
    if (!same_layout && reached < count) {
        r->replaces = reached;
        return LYRIC_OK;
    }
    TRY(found);
    TRY(reached < count ? restore_solver(r, &old, reached, error) : LYRIC_OK);
    r->out = old;
    r->written = reached;
    r->laid_out = true;
    staged_adopt_existing(&r->out.file);
    for (int k = 0; k < count; k++) {
        const int index = visiting_order(r->solver, k, count);
        if (k < reached && r->old.error) {
            r->earlier_error = fmax(r->earlier_error, r->old.error[index]);
        } else if (k >= reached && !isnan(r->old.t[index])) {
            TRY(result_forget(&r->out, index, error));
        }
    }
    return LYRIC_OK;
}
