/* From MATLAB's spelling to muparser's, by precedence climbing. */
#include "io/config/expressions/expression.h"
#include "io/formats/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { OR_ELSE = 1, AND_THEN, OR, AND, COMPARISON, SUM, PRODUCT, POWER };
enum { MAX_DEPTH = 100 };

typedef struct {
    const char *spelling;
    int level;
    const char *opening, *between;
} binary_operator;

/* A spelling stands before any that it begins with. */
static const binary_operator operators[] = {
    {"||", OR_ELSE, "f_or(", ","}, {"&&", AND_THEN, "f_and(", ","}, {"|", OR, "f_or(", ","},
    {"&", AND, "f_and(", ","},     {"<=", COMPARISON, "(", "<="},   {">=", COMPARISON, "(", ">="},
    {"==", COMPARISON, "(", "=="}, {"~=", COMPARISON, "(", "!="},   {"!=", COMPARISON, "(", "!="},
    {"<", COMPARISON, "(", "<"},   {">", COMPARISON, "(", ">"},     {"+", SUM, "(", "+"},
    {"-", SUM, "(", "-"},          {"**", POWER, "f_power(", ","},  {"*", PRODUCT, "(", "*"},
    {".*", PRODUCT, "(", "*"},     {"/", PRODUCT, "(", "/"},        {"./", PRODUCT, "(", "/"},
    {"^", POWER, "f_power(", ","}, {".^", POWER, "f_power(", ","},
};

typedef struct {
    const char *at, *variables;
    parameter *parameters;
    translation *out;
    size_t length;
    int depth, variable_uses;
    pool *memory;
    lyric_error *error;
} parser;

static lyric_status parse_binary(parser *p, int level);

static lyric_status insert(parser *p, size_t place, const char *text) {
    const size_t size = strlen(text);
    if (p->length + size >= sizeof p->out->text) {
        return BAD_INPUT(p->error, "it is too long");
    }
    memmove(p->out->text + place + size, p->out->text + place, p->length - place + 1);
    memcpy(p->out->text + place, text, size); // NOLINT(bugprone-not-null-terminated-result)
    p->length += size;
    return LYRIC_OK;
}

static lyric_status emit(parser *p, const char *text) {
    return insert(p, p->length, text);
}

static char peek(parser *p) {
    while (isspace((unsigned char)*p->at)) {
        p->at++;
    }
    return *p->at;
}

static lyric_status unexpected(parser *p, const char *wanted) {
    const char c = peek(p);
    if (c == '=') {
        return BAD_INPUT(p->error, "'=' assigns; write == to compare");
    }
    if (c == ',') {
        return BAD_INPUT(p->error, "a comma is out of place; decimals take a point");
    }
    return BAD_INPUT(p->error, "expected %s at %s%.20s%s", wanted, c ? "'" : "the end", p->at,
                     c ? "'" : "");
}

/* Notes the function `name` of what was emitted from `first` on. That text with a minus in place
 * of the `width` characters at `middle` is the switch's margin; it has none if `middle` is 0. */
static lyric_status note_switch(parser *p, const char *name, size_t first, size_t middle,
                                size_t width) {
    translation *out = p->out;
    if (out->switch_count == MAX_SWITCHES) {
        return BAD_INPUT(p->error, "it has more than %d comparisons and kinks", MAX_SWITCHES);
    }
    const size_t size = p->length - first + strlen(name) + 3;
    char *text = POOL_NEW(p->memory, char, size), *margin = POOL_NEW(p->memory, char, size);
    TRY(pool_status(p->memory, p->error));
    snprintf(text, size, "f_%s%s", name, out->text + first);
    if (middle > 0) {
        snprintf(margin, size, "%.*s-%s", (int)(middle - first), out->text + first,
                 out->text + middle + width);
    }
    out->margins[out->switch_count] = middle > 0 ? margin : NULL;
    out->switches[out->switch_count++] = text;
    return LYRIC_OK;
}

static const char *skip_digits(const char *at) {
    return at + strspn(at, "0123456789");
}

static lyric_status parse_literal(parser *p) {
    const char *end = skip_digits(p->at);
    end = *end == '.' ? skip_digits(end + 1) : end;
    if (*end && strchr("eEdD", *end)) {
        const char *exponent = end + 1 + (end[1] == '+' || end[1] == '-');
        end = isdigit((unsigned char)*exponent) ? skip_digits(exponent) : end;
    }
    double value = 0;
    if (!parse_number(&value, (span){p->at, end}, '.') || !isfinite(value)) {
        return unexpected(p, "a finite number");
    }
    char text[32];
    snprintf(text, sizeof text, "%.17g", value);
    p->at = end;
    return emit(p, text);
}

static lyric_status parse_arguments(parser *p, int count) {
    for (int k = 0; k < count; k++) {
        if (peek(p) != (k ? ',' : '(')) {
            return unexpected(p, k ? "a second argument" : "'('");
        }
        p->at++;
        TRY(emit(p, k ? "," : "("));
        TRY(parse_binary(p, OR_ELSE));
    }
    if (peek(p) != ')') {
        return unexpected(p, "')'");
    }
    p->at++;
    return emit(p, ")");
}

static lyric_status parse_call(parser *p, const function_entry *function) {
    TRY(emit(p, "f_"));
    TRY(emit(p, function->name));
    const size_t first = p->length;
    const int uses = p->variable_uses;
    TRY(parse_arguments(p, function->unary ? 1 : 2));
    if (!function->switch_name || p->variable_uses == uses) {
        return LYRIC_OK;
    }
    const bool follows_sign = strcmp(function->switch_name, "sign") == 0;
    return note_switch(p, function->switch_name, first, follows_sign ? first : 0, 0);
}

static lyric_status parse_name(parser *p) {
    static const char *const constants[][2] = {
        {"pi", "3.141592653589793"}, {"true", "1"}, {"false", "0"}};
    span name = {p->at, p->at};
    while (isalnum((unsigned char)*name.end) || *name.end == '_') {
        name.end++;
    }
    p->at = name.end;
    if (span_length(name) == 1 && strchr(p->variables, *name.begin)) {
        p->variable_uses++;
        return emit(p, (char[]){*name.begin, '\0'});
    }
    for (parameter *known = p->parameters; known; known = known->earlier) {
        if (strncmp(known->name, name.begin, (size_t)span_length(name)) == 0 &&
            !known->name[span_length(name)]) {
            char text[40];
            snprintf(text, sizeof text, "(%.17g)", known->value);
            known->is_used = true;
            return emit(p, text);
        }
    }
    for (int k = 0; k < LENGTH(constants); k++) {
        if (span_is(name, constants[k][0])) {
            return emit(p, constants[k][1]);
        }
    }
    for (const function_entry *function = expression_functions; function->name; function++) {
        if (span_is(name, function->name)) {
            return parse_call(p, function);
        }
    }
    return BAD_INPUT(p->error, "'%.*s' is unknown; %s, and `parameters` can name others",
                     SHOWN(name),
                     !*p->variables    ? "a constant is needed here"
                     : p->variables[1] ? (p->variables[2] ? "the variables here are x, y and z"
                                                          : "the variables here are x and y")
                                       : "the variable here is t");
}

/* In MATLAB −2^2 is −4, and the sign in 2^−1^2 belongs to the 1 alone. */
static lyric_status parse_operand(parser *p, bool is_exponent) {
    const char c = peek(p);
    if (c == '-' || c == '+' || c == '~' || c == '!') {
        p->at++;
        TRY(emit(p, c == '-' ? "(-" : c == '+' ? "(" : "(0=="));
        TRY(parse_binary(p, is_exponent ? POWER + 1 : POWER));
        return emit(p, ")");
    }
    if (c == '(') {
        return parse_arguments(p, 1);
    }
    if (isdigit((unsigned char)c) || c == '.') {
        return parse_literal(p);
    }
    return isalpha((unsigned char)c) ? parse_name(p) : unexpected(p, "a number, a name or '('");
}

static const binary_operator *peek_operator(parser *p) {
    peek(p);
    for (int k = 0; k < LENGTH(operators); k++) {
        if (strncmp(p->at, operators[k].spelling, strlen(operators[k].spelling)) == 0) {
            return &operators[k];
        }
    }
    return NULL;
}

/* Operators of `level` or above, grouped from the left. */
static lyric_status parse_binary(parser *p, int level) {
    if (++p->depth > MAX_DEPTH) {
        return BAD_INPUT(p->error, "it is nested too deeply");
    }
    const size_t first = p->length;
    const int uses = p->variable_uses;
    const char *const begin = p->at;
    const char *compared = NULL; /* the right operand of the last comparison */
    TRY(parse_operand(p, level > POWER));
    for (const binary_operator *op = peek_operator(p); op && op->level >= level;
         op = peek_operator(p)) {
        const char *const operator_at = p->at;
        p->at += strlen(op->spelling);
        const char *const operand = p->at;
        TRY(insert(p, first, op->opening));
        const size_t middle = p->length;
        TRY(emit(p, op->between));
        TRY(parse_binary(p, op->level + 1));
        TRY(emit(p, ")"));
        if (op->level == COMPARISON && compared) {
            const span left = span_trim((span){begin, operator_at});
            const span right = span_trim((span){compared, p->at});
            snprintf(p->out->interval, sizeof p->out->interval, "%.*s && %.*s", SHOWN(left),
                     SHOWN(right));
        }
        if (op->level == COMPARISON && p->variable_uses > uses) {
            TRY(note_switch(p, "double", first, middle, strlen(op->between)));
        }
        compared = op->level == COMPARISON ? operand : NULL;
    }
    p->depth--;
    return LYRIC_OK;
}

lyric_status translate(translation *result, const char *source, const char *variables,
                       parameter *parameters, pool *memory, lyric_error *error) {
    parser p = {.at = source,
                .variables = variables,
                .parameters = parameters,
                .out = result,
                .memory = memory,
                .error = error};
    result->text[0] = result->interval[0] = '\0';
    result->switch_count = 0;
    lyric_status status = strlen(source) > MAX_EXPRESSION
                              ? BAD_INPUT(error, "it is longer than %d characters", MAX_EXPRESSION)
                              : parse_binary(&p, OR_ELSE);
    if (status == LYRIC_OK && peek(&p)) {
        status = unexpected(&p, "an operator, such as *,");
    }
    if (status != LYRIC_OK) {
        error_prefix(error, "in the expression \"%.60s\": ", source);
    }
    result->uses_variable = p.variable_uses > 0;
    return status;
}
