/* Lines, words and numbers of decoded text. */
#include "io/formats/text.h"

#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static bool is_blank(char c) {
    return c == ' ' || c == '\t' || c == '\n' || c == '\f';
}

span span_of(const char *text) {
    return (span){text, text + strlen(text)};
}

span span_trim(span s) {
    static const char no_break_space[] = "\xC2\xA0";
    for (;;) {
        if (s.begin < s.end && is_blank(*s.begin)) {
            s.begin++;
        } else if (s.begin < s.end && is_blank(s.end[-1])) {
            s.end--;
        } else if (span_length(s) >= 2 && memcmp(s.begin, no_break_space, 2) == 0) {
            s.begin += 2;
        } else if (span_length(s) >= 2 && memcmp(s.end - 2, no_break_space, 2) == 0) {
            s.end -= 2;
        } else {
            return s;
        }
    }
}

bool span_starts(span s, const char *prefix) {
    const size_t length = strlen(prefix);
    return (size_t)span_length(s) >= length &&
           (length == 0 || strncasecmp(s.begin, prefix, length) == 0);
}

bool span_is(span s, const char *word) {
    return (size_t)span_length(s) == strlen(word) && span_starts(s, word);
}

bool span_has(span s, char c) {
    return s.begin < s.end && memchr(s.begin, c, (size_t)(s.end - s.begin));
}

bool next_line(lines *text, span *line) {
    span *rest = &text->rest;
    if (rest->begin >= rest->end) {
        return false;
    }
    const char *newline = memchr(rest->begin, '\n', (size_t)(rest->end - rest->begin));
    text->raw = (span){rest->begin, newline ? newline : rest->end};
    text->number += text->number < INT32_MAX;
    rest->begin = newline ? newline + 1 : rest->end;
    *line = span_trim(text->raw);
    return true;
}

bool next_word(span *rest, span *word) {
    while (rest->begin < rest->end && is_blank(*rest->begin)) {
        rest->begin++;
    }
    word->begin = rest->begin;
    while (rest->begin < rest->end && !is_blank(*rest->begin)) {
        rest->begin++;
    }
    word->end = rest->begin;
    return word->begin < word->end;
}

static bool parse_special(double *value, span s) {
    static const struct {
        const char *spelling;
        double value;
    } specials[] = {{"nan", NAN},     {".nan", NAN},     {"na", NAN},        {"n/a", NAN},
                    {"#n/a", NAN},    {"#num!", NAN},    {"#div/0!", NAN},   {"#value!", NAN},
                    {"#ref!", NAN},   {"inf", INFINITY}, {".inf", INFINITY}, {"infinity", INFINITY},
                    {EMPTY_CELL, NAN}};
    for (int k = 0; k < LENGTH(specials); k++) {
        if (span_is(s, specials[k].spelling)) {
            *value = specials[k].value;
            return true;
        }
    }
    return false;
}

static int copy_digits(char **to, span *from) {
    int count = 0;
    for (; from->begin < from->end && *from->begin >= '0' && *from->begin <= '9'; count++) {
        *(*to)++ = *from->begin++;
    }
    return count;
}

static bool take(span *s, const char *choices) {
    const bool found = s->begin < s->end && *s->begin && strchr(choices, *s->begin);
    s->begin += found;
    return found;
}

/* Takes a sign off s; true for a minus. */
static bool take_sign(span *s) {
    if (span_starts(*s, "\xE2\x88\x92")) {
        s->begin += 3;
        return true;
    }
    return !take(s, "+") && take(s, "-");
}

bool parse_number(double *value, span s, char decimal_mark) {
    char buffer[400], *to = buffer;
    if (span_length(s) == 0 || span_length(s) > (int)sizeof buffer - 8) {
        return false;
    }
    const bool negative = take_sign(&s);
    const span whole = s;
    int digits = copy_digits(&to, &s);
    const bool has_mark = take(&s, (char[]){decimal_mark, '\0'});
    if (has_mark) {
        *to++ = '.';
        digits += copy_digits(&to, &s);
    }
    if (digits == 0) {
        return parse_special(value, whole);
    }
    /* Fortran drops the letter before an exponent of three digits. */
    const bool bare_exponent = has_mark && digits > 3 && span_length(s) == 4 &&
                               (*s.begin == '+' || *s.begin == '-') && s.begin[1] <= '3';
    if (take(&s, "eEdD") || bare_exponent) {
        *to++ = 'e';
        *to++ = take_sign(&s) ? '-' : '+';
        if (copy_digits(&to, &s) == 0) {
            return false;
        }
    }
    *to = '\0';
    /* The C locale is built in, so making it allocates nothing. */
    locale_t c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    *value = (negative ? -1 : 1) * strtod_l(buffer, NULL, c_locale);
    freelocale(c_locale);
    return s.begin == s.end;
}

bool parse_numbers(double *values, int count, span s) {
    span word;
    for (int k = 0; k < count; k++) {
        if (!next_word(&s, &word) || !parse_number(&values[k], word, '.')) {
            return false;
        }
    }
    return !next_word(&s, &word);
}
