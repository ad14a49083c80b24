/* What the processor can run. __builtin_cpu_supports needs a library that clang-cl does not link. */
#include "platform.h"

#if defined(__x86_64__)
#include <cpuid.h>

/* Bits of XCR0: the registers that the system saves when it switches threads. */
enum { SAVES_YMM = 0x06, SAVES_ZMM = 0xe6 };

static int has_all(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

static int has(unsigned extended_features, unsigned registers) {
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !has_all(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if (!has_all(a, registers)) return 0;
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && has_all(b, extended_features);
}

int pq_has_avx2(void) { return has(bit_AVX2, SAVES_YMM); }
int pq_has_avx512(void) { return has(bit_AVX512F | bit_AVX512DQ | bit_AVX512VL, SAVES_ZMM); }
#else
int pq_has_avx2(void) { return 0; }
int pq_has_avx512(void) { return 0; }
#endif
