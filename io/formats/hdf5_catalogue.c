/* Finding a variable in an HDF5 file, which may be a MAT-file of version 7.3. Whatever bears the
 * wanted name is either read or refused, and never passed over. */
#include "io/formats/formats.h"
#include "io/h5.h"

#include <stdio.h>
#include <string.h>

enum { LONGEST_PATH = 1024 };

typedef struct {
    const read_request *request;
    bool is_matlab;
    catalogue seen;
    char chosen[LONGEST_PATH];
    bool is_external;
} search;

static bool has_attribute(hid_t file, const char *name, const char *attribute) {
    return H5Aexists_by_name(file, name, attribute, H5P_DEFAULT) > 0;
}

static bool is_matrix(const search *s, hid_t file, const char *name) {
    const h5_facts facts = h5_facts_of(file, name);
    const bool is_numeric = facts.is_real || facts.kind == H5T_COMPOUND;
    if (!s->is_matlab) {
        return is_numeric;
    }
    return !strchr(name, '/') && (has_attribute(file, name, "MATLAB_sparse") ||
                                  (is_numeric && holds_matlab_numbers(file, name)));
}

static herr_t visit(hid_t file, const char *name, const H5L_info_t *link, void *context) {
    search *s = context;
    const bool is_external = link->type == H5L_TYPE_EXTERNAL;
    char shown[LONGEST_PATH];
    snprintf(shown, sizeof shown, "%s%s", s->is_matlab ? "" : "/", name);
    if (s->is_matlab && *name == '#') {
        return 0;
    }
    for (char *slash = strchr(shown, '/'); s->is_matlab && slash; slash = strchr(slash, '/')) {
        *slash = '.';
    }
    s->seen.has_object =
        s->seen.has_object || (!is_external && has_attribute(file, name, "MATLAB_object_decode"));
    if (catalogue_note(&s->seen, shown, !is_external && is_matrix(s, file, name), s->request)) {
        snprintf(s->chosen, sizeof s->chosen, "/%s", name);
        s->is_external = is_external;
    }
    return 0;
}

/* Whether the source of one part of a virtual dataset opens. It lies beside the file at `path`. */
static bool source_opens(hid_t file, const char *path, hid_t layout, size_t part) {
    char source[LONGEST_PATH] = "", name[LONGEST_PATH] = "", beside[2 * LONGEST_PATH];
    H5Pget_virtual_filename(layout, part, source, sizeof source - 1);
    H5Pget_virtual_dsetname(layout, part, name, sizeof name - 1);
    const char *slash = strrchr(path, '/');
    const int folder = slash && *source != '/' ? (int)(slash + 1 - path) : 0;
    snprintf(beside, sizeof beside, "%.*s%s", folder, path, source);
    const bool is_here = strcmp(source, ".") == 0;
    const hid_t other = is_here ? -1 : h5_open(beside);
    const bool opens = h5_facts_of(is_here ? file : other, name).is_real;
    h5_release(other);
    return opens;
}

/* HDF5 gives zeros for the parts of a virtual dataset that it cannot find. */
static bool has_every_source(hid_t file, const char *path, const char *name) {
    const hid_t set = H5Dopen2(file, name, H5P_DEFAULT), layout = H5Dget_create_plist(set);
    size_t parts = 0;
    bool complete =
        H5Pget_layout(layout) != H5D_VIRTUAL || H5Pget_virtual_count(layout, &parts) >= 0;
    for (size_t k = 0; k < parts && complete; k++) {
        complete = source_opens(file, path, layout, k);
    }
    h5_release(layout);
    h5_release(set);
    return complete;
}

static lyric_status find_and_read(file_array *result, hid_t file, const char *path, search *s) {
    lyric_error *error = s->request->error;
    if (H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, visit, s) < 0) {
        return s->is_matlab ? REFUSE_DAMAGED_MAT(error)
                            : BAD_INPUT(error, "the HDF5 file is truncated or damaged, or in a "
                                               "newer layout than this HDF5 library reads");
    }
    TRY(catalogue_verdict(&s->seen, s->request));
    if (!s->seen.found) {
        return LYRIC_OK;
    }
    if (s->is_external) {
        return BAD_INPUT(error, "%s is a link to another file; name that file instead", s->chosen);
    }
    if (!has_every_source(file, path, s->chosen)) {
        return BAD_INPUT(error, "%s is a virtual dataset, and a source of it cannot be opened",
                         s->chosen);
    }
    return (s->is_matlab ? read_matlab_dataset : read_dataset)(result, file, s->chosen, s->request);
}

lyric_status read_hdf5(file_array *result, const char *path, bool is_matlab,
                       const read_request *request) {
    const hid_t file = h5_open(path);
    search s = {.request = request, .is_matlab = is_matlab};
    const lyric_status status = find_and_read(result, file, path, &s);
    h5_release(file);
    return status;
}
