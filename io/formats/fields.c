#include "io/formats/fields.h"

#include <string.h>

static bool is_filler(char c) {
    return c == ' ' || c == '\t' || c == ',' || c == ';' || c == '|' || c == '"';
}

static bool has_content(span line) {
    while (line.begin < line.end && is_filler(*line.begin)) {
        line.begin++;
    }
    return line.begin < line.end;
}

/* A spreadsheet's error value, such as #N/A, is a bad entry and not a comment. */
bool is_comment(span line) {
    static const char *const errors[] = {"#N/A", "#NUM!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?"};
    for (int k = 0; k < LENGTH(errors); k++) {
        if (span_starts(line, errors[k])) {
            return false;
        }
    }
    return *line.begin == '#' || *line.begin == '%' || span_starts(line, "```");
}

/* The quote that closes the field which `quote` opens; NULL if that is no quoted field. */
static const char *closing_quote(const char *quote, span row, const char *end) {
    if (quote > row.begin && !is_filler(quote[-1])) {
        return NULL;
    }
    do {
        quote = memchr(quote + 1, '"', (size_t)(end - quote - 1));
    } while (quote && quote + 1 < end && quote[1] == '"' && ++quote);
    return quote && (quote + 1 == end || quote[1] == '\n' || is_filler(quote[1])) ? quote : NULL;
}

bool next_record(lines *text, span *line) {
    if (!next_line(text, line)) {
        return false;
    }
    span row = text->raw;
    const bool may_go_on = span_length(*line) > 0 && !is_comment(*line);
    for (const char *at = row.begin; may_go_on && (at = memchr(at, '"', (size_t)(row.end - at)));
         at++) {
        const char *last = closing_quote(at, row, text->rest.end);
        at = last ? last : at;
        while (at >= row.end && next_line(text, line)) {
            row.end = text->raw.end;
        }
    }
    text->raw = row;
    *line = span_trim(row);
    return true;
}

bool next_row(lines *text, span *row) {
    for (span line; next_record(text, &line);) {
        if (has_content(line) && !is_comment(line)) {
            *row = text->raw;
            return true;
        }
    }
    return false;
}

/* Whether c separates two things, outside quotes. */
static bool separates(span row, char c) {
    bool quoted = false;
    for (const char *at = row.begin; at < row.end; at++) {
        quoted = quoted != (*at == '"');
        if (*at == c && !quoted) {
            return has_content((span){at, row.end});
        }
    }
    return false;
}

static bool has_pair(span row, const char *pair) {
    return memmem(row.begin, (size_t)span_length(row), pair, 2) != NULL;
}

char find_delimiter(span last_row) {
    const span row = span_trim(last_row);
    if (separates(row, ';')) {
        return ';';
    }
    if (separates(row, '|')) {
        return '|';
    }
    if (separates(row, ',')) {
        return separates(row, '\t') && !has_pair(row, ",\t") ? '\t' : ',';
    }
    /* Tabs among spaces, or in runs, only align the columns. */
    return separates(row, '\t') && !has_pair(row, "\t\t") && !span_has(row, ' ') ? '\t' : ' ';
}

fields fields_of(span row, char delimiter) {
    while (row.end > row.begin && is_filler(row.end[-1]) && row.end[-1] != '"') {
        row.end--;
    }
    return (fields){.rest = row, .delimiter = delimiter};
}

static bool ends_field(char c, char delimiter) {
    return c == delimiter || (delimiter == ' ' && c == '\t');
}

bool next_field(fields *row, span *field) {
    if (row->done) {
        return false;
    }
    if (row->delimiter == ' ') {
        row->rest = span_trim(row->rest);
    }
    const char *at = row->rest.begin;
    for (bool quoted = false; at < row->rest.end && (quoted || !ends_field(*at, row->delimiter));
         at++) {
        quoted = quoted != (*at == '"');
    }
    *field = span_trim((span){row->rest.begin, at});
    if (span_length(*field) >= 2 && *field->begin == '"' && field->end[-1] == '"') {
        *field = span_trim((span){field->begin + 1, field->end - 1});
    }
    row->done = at == row->rest.end;
    row->rest.begin = at + !row->done;
    return true;
}
span last_row_of(lines text) {
    span last = {0};
    for (span row; next_row(&text, &row);) {
        last = row;
    }
    return last;
}
