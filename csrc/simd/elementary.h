/* A vector exp and log that are good to about two ulps. */
#pragma once
#include "simd/vector.h"

#define LN2 0x1.62e42fefa39efp-1
#define LN2_HIGH 0x1.62e42fee00000p-1
#define LN2_LOW 0x1.a39ef35793c76p-33
#define ROUNDER 0x1.8p52 /* adding it rounds to an integer, left in the low bits */

/* exp(x) is 2^k (1 + the result). Adding `exponent` to a number's bits multiplies it by 2^k. */
INLINE vec exp_reduced(vec x, bits *exponent) {
    vec shifted = x * 0x1.71547652b82fep0 + ROUNDER, k = shifted - ROUNDER;
    vec r = x - k * LN2_HIGH - k * LN2_LOW, r2 = r * r, r4 = r2 * r2;
    vec low = (1. / 2 + r * (1. / 6)) + r2 * (1. / 24 + r * (1. / 120));
    vec middle = (1. / 720 + r * (1. / 5040)) + r2 * (1. / 40320 + r * (1. / 362880));
    vec high = (1. / 3628800 + r * (1. / 39916800)) + r2 * (1. / 479001600 + r * (1. / 6227020800));
    *exponent = (bits)shifted << 52;
    return r + r2 * (low + r4 * (middle + r4 * high));
}

/* exp(x) for x <= 0. It stops falling at exp(-600), clear of slow subnormal numbers. */
INLINE vec exp_negative(vec x) {
    bits exponent;
    vec series = 1.0 + exp_reduced(choose(x < -600.0, splat(-600.0), x), &exponent);
    return (vec)((bits)series + exponent);
}

/* log((1 + t) / (1 - t)) for |t| <= 0.172 */
INLINE vec log_ratio(vec t) {
    vec s = t * t, s2 = s * s, s4 = s2 * s2;
    vec low = (2. / 3 + s * (2. / 5)) + s2 * (2. / 7 + s * (2. / 9));
    vec high = (2. / 11 + s * (2. / 13)) + s2 * (2. / 15 + s * (2. / 17));
    return 2.0 * t + t * s * (low + s4 * (high + s4 * (2. / 19 + s * (2. / 21))));
}

/* log(1 + e) for 0 <= e <= 1 */
INLINE vec log_one_plus(vec e) {
    mask large = e > 0.41421356;
    vec t = (e - choose(large, splat(1), splat(0))) / (e + choose(large, splat(3), splat(2)));
    return log_ratio(t) + choose(large, splat(LN2), splat(0));
}

/* log(x) for normal x > 0, and a finite number for smaller x. */
INLINE vec log_positive(vec x) {
    bits exponent = ((bits)x + (0x3ff0000000000000u - 0x3fe6a09e667f3bcdu)) >> 52;
    vec mantissa = (vec)((bits)x - ((exponent - 1023) << 52));
    vec k = (vec)(exponent | (bits)splat(0x1p52)) - (0x1p52 + 1023);
    return k * LN2 + log_ratio((mantissa - 1.0) / (mantissa + 1.0));
}
