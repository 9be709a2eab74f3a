/* Writing JSON to standard output. */
#include "cli/cli.h"

#include <math.h>
#include <stdio.h>

/* The length of the well-formed UTF-8 sequence at `at`, or 0. A message may have been cut inside
 * one. */
static int sequence_length(const unsigned char *at) {
    const int length = *at < 0x80   ? 1
                       : *at < 0xC2 ? 0
                       : *at < 0xE0 ? 2
                       : *at < 0xF0 ? 3
                       : *at < 0xF5 ? 4
                                    : 0;
    for (int k = 1; k < length; k++) {
        if ((at[k] & 0xC0U) != 0x80) {
            return 0;
        }
    }
    return length;
}

static void print_string(const char *text) {
    putchar('"');
    for (const unsigned char *at = (const unsigned char *)text; *at;) {
        const int length = sequence_length(at);
        if (length == 0 || *at < 0x20) {
            printf("\\u%04x", length ? *at : 0xFFFD);
        } else {
            printf("%s%.*s", *at == '"' || *at == '\\' ? "\\" : "", length, (const char *)at);
        }
        at += max_int(length, 1);
    }
    putchar('"');
}

static void begin_value(json *out, const char *key) {
    fputs(out->needs_comma ? ", " : "", stdout);
    if (key) {
        print_string(key);
        fputs(": ", stdout);
    }
    out->needs_comma = true;
}

void json_open(json *out, const char *key, char bracket) {
    begin_value(out, key);
    putchar(bracket);
    out->depth++;
    out->needs_comma = false;
}

void json_close(json *out, char bracket) {
    printf("%c%s", bracket, --out->depth == 0 ? "\n" : "");
    out->needs_comma = true;
}

void json_text(json *out, const char *key, const char *text) {
    begin_value(out, key);
    if (text) {
        print_string(text);
    } else {
        fputs("null", stdout);
    }
}

void json_number(json *out, const char *key, double value) {
    begin_value(out, key);
    printf("%s", isfinite(value) ? shortest(value).text : "null");
}

void json_flag(json *out, const char *key, bool value) {
    begin_value(out, key);
    fputs(value ? "true" : "false", stdout);
}
