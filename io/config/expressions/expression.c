/* Evaluating translated expressions. */
#include "io/config/expressions/expression.h"

#include <muParserDLL.h>
#include <stdio.h>
#include <string.h>

lyric_status expression_compile(expression **result, expression_list *owner, const char *translated,
                                const char *variables, lyric_error *error) {
    expression *e = *result = POOL_NEW(owner->memory, expression, 1);
    TRY(pool_status(owner->memory, error));
    e->parser = mupCreate(muBASETYPE_FLOAT);
    e->next = owner->first;
    owner->first = e;
    for (int k = 0; variables[k]; k++) {
        mupDefineVar(e->parser, (char[]){variables[k], '\0'}, &e->variable[k]);
    }
    for (const function_entry *function = expression_functions; function->name; function++) {
        char name[32];
        snprintf(name, sizeof name, "f_%s", function->name);
        if (strstr(translated, name) && function->unary) {
            mupDefineFun1(e->parser, name, function->unary, true);
        } else if (strstr(translated, name)) {
            mupDefineFun2(e->parser, name, function->binary, true);
        }
    }
    mupSetExpr(e->parser, translated);
    mupEval(e->parser); /* muparser parses at the first evaluation */
    return mupError(e->parser) ? BAD_INPUT(error, "the expression cannot be evaluated: %.200s",
                                           mupGetErrorMsg(e->parser))
                               : LYRIC_OK;
}

double expression_value(expression *e, double t) {
    e->variable[0] = t;
    return mupEval(e->parser);
}

double expression_at(expression *e, const double *point) {
    memcpy(e->variable, point, sizeof e->variable);
    return mupEval(e->parser);
}

void expression_list_free(expression_list *owner) {
    for (; owner->first; owner->first = owner->first->next) {
        mupRelease(owner->first->parser);
    }
}
