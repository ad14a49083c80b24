/* Decimal text to the nearest double: the bits of strtod, several times faster, in any locale.
 * The text must end in a byte that no number contains, so nothing here checks a length. */
#pragma once
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MOST_DIGITS 19       /* always fit in 64 bits */
#define DECIDING_DIGITS 800  /* no halfway point between doubles has more than 768 */
#define HUGE_EXPONENT 1000000000000

static inline int is_digit(char c) { return (unsigned char)(c - '0') < 10; }

/* digits * 10^exponent, where one exact operation and one rounding give it. */
static inline int scale_exactly(uint64_t digits, int64_t exponent, double *value) {
    static const double tens[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                  1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                  1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    if (digits <= 1ull << 53 && exponent >= -22 && exponent <= 22) {
        double exact = (double)(int64_t)digits;
        *value = exponent < 0 ? exact / tens[-exponent] : exact * tens[exponent];
        return 1;
    }
#ifdef __SIZEOF_INT128__
    static const uint64_t fives[] = {
        1, 5, 25, 125, 625, 3125, 15625, 78125, 390625, 1953125, 9765625, 48828125, 244140625,
        1220703125, 6103515625, 30517578125, 152587890625, 762939453125, 3814697265625,
        19073486328125, 95367431640625, 476837158203125, 2384185791015625, 11920928955078125,
        59604644775390625, 298023223876953125, 1490116119384765625, 7450580596923828125};
    if (exponent >= 0 && exponent <= 27) {
        *value = (double)((unsigned __int128)digits * fives[exponent]) * (1 << exponent);
        return 1;
    }
    if (digits && exponent >= -27 && exponent < 0) {
        /* 10^k = 5^k 2^k. The shift makes the quotient 62 or 63 bits long, so its last bit is
         * free to record a remainder, and converting it rounds as the exact quotient would. */
        uint64_t divisor = fives[-exponent];
        int shift = 62 + __builtin_clzll(digits) - __builtin_clzll(divisor);
        unsigned __int128 dividend = (unsigned __int128)digits << shift;
        uint64_t quotient = (uint64_t)(dividend / divisor);
        quotient |= (unsigned __int128)quotient * divisor != dividend;
        uint64_t bits = (uint64_t)(1023 - shift + exponent) << 52;
        double power_of_two;
        memcpy(&power_of_two, &bits, sizeof bits);
        *value = (double)(int64_t)quotient * power_of_two;
        return 1;
    }
#endif
    return 0;
}

/* strtod gets no decimal point, because which character that is depends on the locale. */
static double scale_slowly(const char *first, const char *last, int64_t exponent) {
    char text[DECIDING_DIGITS + 32];
    int size = 0, inexact = 0;
    for (const char *p = first; p < last; p++) {
        if (*p == '.' || (*p == '0' && size == 0)) continue;
        if (size < DECIDING_DIGITS) text[size++] = *p;
        else exponent++, inexact |= *p != '0';
    }
    if (size == 0) return 0;
    if (inexact) text[size++] = '1', exponent--;
    snprintf(text + size, sizeof text - size, "e%lld", (long long)exponent);
    return strtod(text, NULL);
}

static inline const char *skip_word(const char *p, const char *lower_case) {
    for (; *lower_case; p++, lower_case++)
        if ((*p | 0x20) != *lower_case) return NULL;
    return p;
}

static const char *parse_named_number(const char *p, double *value) {
    const char *end = skip_word(p, "nan");
    *value = end ? NAN : INFINITY;
    if (!end) end = skip_word(p, "infinity");
    return end ? end : skip_word(p, "inf");
}

/* Returns where the number ends, or NULL if none starts at p. */
static inline __attribute__((always_inline)) const char *parse_number(const char *p, double *value) {
    int negative = *p == '-';
    p += negative | (*p == '+');
    const char *first = p;
    uint64_t digits = 0; /* wraps past MOST_DIGITS, and is then not used */
    while (is_digit(*p)) digits = digits * 10 + (uint64_t)(*p++ - '0');
    int64_t count = p - first, exponent = 0;
    if (*p == '.') {
        const char *fraction = ++p;
        while (is_digit(*p)) digits = digits * 10 + (uint64_t)(*p++ - '0');
        exponent = fraction - p;
        count -= exponent;
    }
    if (count == 0) return parse_named_number(first, value);
    const char *last = p;
    if ((*p | 0x20) == 'e') {
        int down = *++p == '-';
        p += down | (*p == '+');
        if (!is_digit(*p)) return NULL;
        int64_t written = 0;
        for (; is_digit(*p); p++)
            if (written < HUGE_EXPONENT) written = written * 10 + (*p - '0');
        exponent += down ? -written : written;
    }
    if (count > MOST_DIGITS)
        for (const char *q = first; *q == '0' || *q == '.'; q++) count -= *q == '0';
    double size;
    if (count > MOST_DIGITS || !scale_exactly(digits, exponent, &size))
        size = scale_slowly(first, last, exponent);
    *value = copysign(size, 0.5 - negative); /* signs are random, so a branch would be slow */
    return p;
}
