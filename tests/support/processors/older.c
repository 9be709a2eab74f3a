/* An x86 processor without AVX-512 and, unless HAS_FMA, without fused multiply-add. The loader asks
 * libgcc which clone of a VECTORISED function to take, and the linker routes that question here. */

/* The places of these features in libgcc's table, which are part of its ABI. */
enum { FEATURE_FMA = 14, FEATURE_AVX512F = 15 };

// NOLINTBEGIN(bugprone-reserved-identifier)
extern struct {
    unsigned vendor, type, subtype, features;
} __cpu_model;

int __real___cpu_indicator_init(void);
int __wrap___cpu_indicator_init(void);

int __wrap___cpu_indicator_init(void) {
    const int status = __real___cpu_indicator_init();
    __cpu_model.features &= ~(1U << FEATURE_AVX512F | (HAS_FMA ? 0 : 1U << FEATURE_FMA));
    return status;
}
// NOLINTEND(bugprone-reserved-identifier)
