/* Vectors of LANES doubles, through the vector extensions of GCC and Clang. */
#pragma once
#include "lines.h"

typedef double vec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef int64_t mask __attribute__((vector_size(8 * LANES), aligned(8)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES), aligned(8)));
typedef float floats __attribute__((vector_size(8 * LANES), aligned(4), may_alias));

INLINE vec load(const double *address) { return *(const vec *)address; }
INLINE void store(double *address, vec v) { *(vec *)address = v; }
INLINE vec splat(double x) { return x - (vec){0}; }
INLINE vec choose(mask m, vec yes, vec no) { return (vec)((m & (mask)yes) | (~m & (mask)no)); }

INLINE vec load_as(const void *values, int64_t k, int value_type) {
    if (value_type == PQ_FLOAT64) return load((const double *)values + k);
    vec v;
    for (int lane = 0; lane < LANES; lane++) v[lane] = ((const float *)values)[k + lane];
    return v;
}

INLINE vec load_part(const double *address, int64_t count, double padding) {
    vec v = splat(padding);
    for (int lane = 0; lane < count; lane++) v[lane] = address[lane];
    return v;
}

INLINE vec load_first(const double *address, int64_t count, double padding) {
    return count >= LANES ? load(address) : load_part(address, count, padding);
}

INLINE void store_first(double *address, int64_t count, vec v) {
    if (count >= LANES) store(address, v);
    else for (int lane = 0; lane < count; lane++) address[lane] = v[lane];
}

INLINE double total(vec v) {
    double even = v[0], odd = v[1];
    for (int lane = 2; lane < LANES; lane += 2) even += v[lane], odd += v[lane + 1];
    return even + odd;
}

INLINE double dot(int64_t count, const double *a, const double *b) {
    vec sums[4] = {{0}};
    int64_t i = 0;
    for (; i + 4 * LANES <= count; i += 4 * LANES)
        for (int s = 0; s < 4; s++) sums[s] += load(a + i + s * LANES) * load(b + i + s * LANES);
    for (; i + LANES <= count; i += LANES) sums[0] += load(a + i) * load(b + i);
    double sum = total((sums[0] + sums[1]) + (sums[2] + sums[3]));
    for (; i < count; i++) sum += a[i] * b[i];
    return sum;
}

INLINE void axpy(int64_t count, double a, const double *restrict x, double *restrict y) {
    for (int64_t i = 0; i < count; i++) y[i] += a * x[i];
}

/* y += sum_r c[r] rows[r], for `count` rows that lie `stride` apart. */
INLINE void add_rows(int64_t length, int64_t count, const double *c, const double *rows,
                     int64_t stride, double *restrict y) {
    int64_t r = 0;
    for (; r + 4 <= count; r += 4) {
        const double *restrict x = rows + r * stride;
        double c0 = c[r], c1 = c[r + 1], c2 = c[r + 2], c3 = c[r + 3];
        for (int64_t i = 0; i < length; i++)
            y[i] = y[i] + c0 * x[i] + c1 * x[i + stride] + c2 * x[i + 2 * stride] +
                   c3 * x[i + 3 * stride];
    }
    for (; r < count; r++) axpy(length, c[r], rows + r * stride, y);
}

/* Long sums go block by block, which keeps their rounding error near one ulp. */
#define BLOCK 1024

static double long_dot(int64_t count, const double *a, const double *b) {
    long double sum = 0;
    for (int64_t i = 0; i < count; i += BLOCK)
        sum += dot(count - i < BLOCK ? count - i : BLOCK, a + i, b + i);
    return (double)sum;
}
