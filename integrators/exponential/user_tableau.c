/* A tableau from a user: every number is checked here, and it then is a method like ours. */
#include "integrators/exponential/tableau.h"
#include "lib/string_buffer.h"

#include <ctype.h>
#include <string.h>

enum { MAX_TERMS = 32, LONGEST_NAME = 40 };
/* The n×n arrays of a run, beside two for each stage and for each φ. */
enum { OTHER_ARRAYS = 22 };

struct lyric_tableau {
    pool memory;
    method scheme;
    tableau table;
    stage_term terms[MAX_STAGES][MAX_TERMS];
    const char *text; /* NULL until it is finished */
    setter_fault fault;
};

static bool is_fit_name(const char *name) {
    const size_t length = name ? strlen(name) : 0;
    bool fits = length > 0 && length <= LONGEST_NAME && name[0] != ' ';
    for (size_t k = 0; k < length && fits; k++) {
        fits = isascii(name[k]) && (isalnum(name[k]) || strchr(" _-+.()", name[k]));
    }
    return fits;
}

lyric_status lyric_tableau_create(lyric_tableau **result, const char *name, lyric_family family,
                                  int order, lyric_error *error) {
    if (!result) {
        return BAD_INPUT(error, "lyric_tableau_create needs a place for its result");
    }
    *result = NULL;
    if (!is_fit_name(name)) {
        return BAD_INPUT(error,
                         "the name of a tableau must have from 1 to %d letters, digits, spaces and "
                         "signs of _-+.()",
                         LONGEST_NAME);
    }
    if ((unsigned)family > LYRIC_ROSENBROCK || order < 1 || order > PHI_MAX_ORDER) {
        return BAD_INPUT(error, "a tableau needs a family, and an order from 1 to %d",
                         PHI_MAX_ORDER);
    }
    pool memory = {0};
    lyric_tableau *self = POOL_NEW(&memory, lyric_tableau, 1);
    const char *kept = pool_string(&memory, name, strlen(name));
    if (!self || !kept) {
        pool_free(&memory);
        return NO_MEMORY(error);
    }
    self->memory = memory;
    self->scheme = (method){kept,           order,
                            ERROR_DOUBLING, family == LYRIC_ROSENBROCK ? exprb_new : exprk_new,
                            &self->table,   OTHER_ARRAYS,
                            false};
    *result = self;
    return LYRIC_OK;
}

static lyric_status check_open(const lyric_tableau *self, lyric_error *error) {
    if (!self || self->text) {
        return BAD_INPUT(error, "the tableau is %s", self ? "finished already" : "NULL");
    }
    error_set(self->fault.status == LYRIC_OK ? NULL : error, "%s", self->fault.why.message);
    return self->fault.status;
}

/* Remembers how a change ended, with the message in the fault. */
static lyric_status conclude(lyric_tableau *self, lyric_status status, lyric_error *error) {
    self->fault.status = status;
    return check_open(self, error);
}

/* Coefficients are known to be smooth only inside the step. */
static lyric_status add_stage(lyric_tableau *self, double c, lyric_error *why) {
    const int index = self->table.count;
    if (index == MAX_STAGES) {
        return BAD_INPUT(why, "a tableau may have at most %d stages", MAX_STAGES);
    }
    if (!(c >= 0 && c <= 1)) {
        return BAD_INPUT(why, "stage U%d: c must be from 0 to 1, not %g", index + 2, c);
    }
    self->table.stages[self->table.count++] = (stage){c, FROM_B, self->terms[index], 0};
    return LYRIC_OK;
}

lyric_status lyric_tableau_add_stage(lyric_tableau *self, double c, lyric_error *error) {
    TRY(check_open(self, error));
    return conclude(self, add_stage(self, c, &self->fault.why), error);
}

/* Zeros may fill a row of weights up, as in a printed table. */
static lyric_status read_weights(stage_term *entry, int earlier, mat given, lyric_error *why) {
    if (given.rows < 1 || !given.v || !mat_is_finite(given)) {
        return BAD_INPUT(why, "the weights must be a list of finite numbers, those of D2, D3, ..");
    }
    for (int j = 0; j < given.rows; j++) {
        if (j < earlier) {
            entry->a[j] = given.v[j];
        } else if (given.v[j] != 0) {
            return BAD_INPUT(why,
                             "weight %d is that of D%d, but a stage may use only earlier stages; "
                             "the weights begin with that of D2",
                             j + 1, j + 2);
        }
    }
    return LYRIC_OK;
}

/* The terms at the stage's own node come first, since they share the kernel's call for b(c). */
static void insert_term(stage_term *terms, stage *row, stage_term entry) {
    int place = row->count++;
    while (place > 0 && terms[place - 1].c != row->c &&
           (entry.c == row->c || entry.c < terms[place - 1].c)) {
        terms[place] = terms[place - 1];
        place--;
    }
    terms[place] = entry;
}

static lyric_status add_term(lyric_tableau *self, stage_term entry, mat weights, lyric_error *why) {
    const int index = self->table.count - 1;
    stage *row = &self->table.stages[index];
    if (row->count == MAX_TERMS) {
        return BAD_INPUT(why, "a stage may have at most %d terms", MAX_TERMS);
    }
    if (entry.k < 0 || entry.k > PHI_MAX_ORDER) {
        return BAD_INPUT(why, "phi must be from 0 to %d, not %d", PHI_MAX_ORDER, entry.k);
    }
    if (!(entry.c >= 0 && entry.c < INFINITY)) {
        return BAD_INPUT(why, "at must be finite and not negative, but is %g", entry.c);
    }
    TRY(read_weights(&entry, index, weights, why));
    insert_term(self->terms[index], row, entry);
    return LYRIC_OK;
}

lyric_status lyric_tableau_add_term(lyric_tableau *self, int phi, double at, int count,
                                    const double *weights, lyric_error *error) {
    TRY(check_open(self, error));
    lyric_error *why = &self->fault.why;
    if (self->table.count == 0) {
        return conclude(self, BAD_INPUT(why, "add a stage before its terms"), error);
    }
    const lyric_status status =
        add_term(self, (stage_term){.k = phi, .c = at}, mat_view(weights, count, 1, count), why);
    error_prefix(status == LYRIC_OK ? NULL : why, "stage U%d: ", self->table.count + 1);
    return conclude(self, status, error);
}

static void print_stage(string_buffer *out, const stage *row, int earlier) {
    string_add(out, "{\"c\": %s, \"terms\": [", shortest(row->c).text);
    for (int i = 0; i < row->count; i++) {
        const stage_term *entry = &row->terms[i];
        string_add(out, "%s{\"phi\": %d, \"at\": %s, \"weights\": [", i ? ", " : "", entry->k,
                   shortest(entry->c).text);
        for (int j = 0; j < max_int(earlier, 1); j++) {
            string_add(out, "%s%s", j ? ", " : "", shortest(entry->a[j]).text);
        }
        string_add(out, "]}");
    }
    string_add(out, "]}");
}

static const char *print_tableau(lyric_tableau *self) {
    const method *scheme = &self->scheme;
    string_buffer out = {.memory = &self->memory};
    string_add(&out, "{\"name\": \"%s\", \"family\": \"%s\", \"order\": %d, \"stages\": [",
               scheme->name, scheme->create == exprb_new ? "rosenbrock" : "runge_kutta",
               scheme->order);
    for (int j = 0; j < self->table.count; j++) {
        string_add(&out, "%s", j ? ", " : "");
        print_stage(&out, &self->table.stages[j], j);
    }
    string_add(&out, "]}");
    return self->memory.exhausted ? NULL : out.text;
}

lyric_status lyric_tableau_finish(lyric_tableau *self, lyric_error *error) {
    TRY(check_open(self, error));
    const tableau *table = &self->table;
    if (table->count == 0) {
        return BAD_INPUT(error, "a tableau needs at least one stage");
    }
    if (table->stages[table->count - 1].c != 1) {
        return BAD_INPUT(error, "the last stage is the result, so its c must be 1, not %s",
                         shortest(table->stages[table->count - 1].c).text);
    }
    int highest = 0;
    for (const stage *row = table->stages; row < table->stages + table->count; row++) {
        for (int i = 0; i < row->count; i++) {
            highest = max_int(highest, row->terms[i].k);
        }
    }
    self->scheme.arrays = OTHER_ARRAYS + 2 * (table->count - 1 + highest);
    self->text = print_tableau(self);
    return pool_status(&self->memory, error);
}

const method *tableau_method(const lyric_tableau *self) {
    return self && self->text ? &self->scheme : NULL;
}

const char *lyric_tableau_name(const lyric_tableau *self) {
    return self ? self->scheme.name : NULL;
}

const char *lyric_tableau_text(const lyric_tableau *self) {
    return self ? self->text : NULL;
}

void lyric_tableau_free(lyric_tableau *self) {
    if (self) {
        pool_free(&self->memory);
    }
}
