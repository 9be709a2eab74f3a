/* MATLAB's spelling of expressions. The expected values are Octave's. */
#include "io/config/expressions/expression.h"
#include "tests/support/check.h"

static translation parts;

static double value_of(const char *source, double t) {
    expression_list owner = {.memory = &arena};
    expression *e = NULL;
    context("%s", source);
    assert_ok(translate(&parts, source, "t", NULL, &arena, &error));
    assert_ok(expression_compile(&e, &owner, parts.text, "t", &error));
    const double value = expression_value(e, t);
    expression_list_free(&owner);
    return value;
}

TEST(values_at_t_equal_to_2) {
    const struct {
        const char *source;
        double value;
    } cases[] = {{"2^3^2", 64},        {"-t^2", -4},         {"2^-1^2", 0.25},
                 {"2^-t*3", 0.75},     {"0.5 && 1", 1},      {"0.5 & t", 1},
                 {"0 | 0.25", 1},      {"1 | 0 & 0", 1},     {"~t", 0},
                 {"~0 + 1", 2},        {"t ~= 2", 0},        {"t == 2", 1},
                 {"t.^2 .* 3./4", 3},  {"2.*t", 4},          {"--t", 2},
                 {"1 - -t", 3},        {"8/t/2", 2},         {"5 - t - 1", 2},
                 {"mod(-1, 3)", 2},    {"rem(-1, 3)", -1},   {"pi", M_PI},
                 {"log(exp(t))", 2},   {"1.5D+1", 15},       {".5e1", 5},
                 {"1 < t <= 1", 1},    {"1 + t > 2", 1},     {"fix(-2.5)", -2},
                 {"round(-2.5)", -3},  {"max(t, 3)", 3},     {"atan2(0, -t)", M_PI},
                 {"(t-1)*3-(t+1)", 0}, {"1e-300*t", 2e-300}, {"3 - t*2", -1},
                 {"6/(t+1)", 2},       {"t*t*t", 8},         {"(1 - t)/4", -0.25}};
    for (int k = 0; k < LENGTH(cases); k++) {
        assert_below(fabs(value_of(cases[k].source, 2) - cases[k].value),
                     4e-16 * fabs(cases[k].value));
    }
}

TEST(a_multiple_but_for_rounding_leaves_no_remainder) {
    const struct {
        const char *source;
        double value;
    } cases[] = {{"mod(0.3, 0.1)", 0},
                 {"rem(1, 0.1)", 0},
                 {"mod(-0.3, 0.1)", 0},
                 {"rem(-1, 0.3)", -0.10000000000000009},
                 {"mod(1, 0)", 1},
                 {"mod(5, -3)", -1},
                 {"mod(0.9999999999999999, 1)", 0.9999999999999999},
                 {"mod(1e-20, 0.1)", 1e-20},
                 {"mod(-1e-20, 0.1)", 0.1}};
    for (int k = 0; k < LENGTH(cases); k++) {
        assert_below(fabs(value_of(cases[k].source, 0) - cases[k].value), 0);
    }
    assert_true(isnan(value_of("rem(1, 0)", 0)));
}

TEST(mistakes_are_named) {
    const char *const cases[][2] = {{"t = 3", "=="},      {"1,5", "comma"},   {"2t", "operator"},
                                    {"sin(t", "')'"},     {"x + 1", "'x'"},   {"", "number"},
                                    {"mod(t)", "second"}, {"1e999", "finite"}};
    for (int k = 0; k < LENGTH(cases); k++) {
        assert_refused(translate(&parts, cases[k][0], "t", NULL, &arena, &error), cases[k][1]);
    }
}

TEST(a_chained_comparison_is_respelt_as_an_interval) {
    value_of("2*(.1<t<=.3)", 0);
    assert_string_equal(parts.interval, ".1<t && t<=.3");
    value_of("(.1<t)<=.3", 0);
    assert_string_equal(parts.interval, "");
}

TEST(switches_are_found_however_narrow) {
    const struct {
        const char *source;
        int count;
        double times[4];
    } cases[] = {{"t > 1 && t < 1.000000001", 2, {1, 1.000000001}},
                 {"abs(t - 2) < 1e-9", 3, {2 - 1e-9, 2, 2 + 1e-9}},
                 {"mod(t + 1, 2) + max(t, 0.5)", 3, {0.5, 1, 3}},
                 {"mod(t + 1, 3) > 3 - 1e-7", 2, {2 - 1e-7, 2}},
                 {"t - floor(t / 3) * 3 > 3 - 1e-7", 2, {3 - 1e-7, 3}},
                 {"(t - 2.5)^2 < 1e-14", 2, {2.5 - 1e-7, 2.5 + 1e-7}},
                 {"2 * heaviside(1e-14 - (t - 1)^2)", 2, {1 - 1e-7, 1 + 1e-7}},
                 {"(t - 2.5)^2 < -1e-14", 0, {0}},
                 {"sin(t) + (1 < 2)", 0, {0}}};
    for (int k = 0; k < LENGTH(cases); k++) {
        time_list found = {0};
        value_of(cases[k].source, 0);
        assert_ok(find_switch_times(&found, &parts, 0, 4, &arena, &error));
        time_list_tidy(&found);
        int distinct = 0;
        for (int i = 0; i < found.count; i++) {
            distinct += i == 0 || found.times[i] - found.times[i - 1] > 1e-14;
            assert_below(fabs(found.times[i] - cases[k].times[min_int(distinct - 1, 3)]), 1e-14);
        }
        assert_int_equal(distinct, cases[k].count);
    }
}
