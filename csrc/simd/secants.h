/* BFGS: B <- B + y y' / y's - (Bs)(Bs)' / s'Bs. */
#pragma once
#include "simd/dense_products.h"

/* Keeping each update's two vectors, rather than the middle matrix of the compact form, needs no
 * inverse, and stays accurate when the steps are nearly dependent. */
static int64_t secant_factors(int64_t size, const double *seed, const double *steps,
                              const double *changes, const int64_t *order, int64_t pairs,
                              double *factors) {
    int64_t rank = 0;
    for (int64_t pair = 0; pair < pairs; pair++) {
        const double *s = steps + order[pair] * size, *y = changes + order[pair] * size;
        double *gain = factors + rank * size, *loss = gain + size;
        for (int64_t j = 0; j < size; j++) loss[j] = seed[j] * s[j];
        double seeded = dot(size, s, loss), observed = dot(size, s, y);
        for (int64_t r = 0; r < rank; r += 4) {
            int64_t count = rank - r < 4 ? rank - r : 4;
            double c[4];
            for (int64_t i = 0; i < count; i++)
                c[i] = (i % 2 ? -1 : 1) * dot(size, factors + (r + i) * size, s);
            add_rows(size, count, c, factors + r * size, size, loss);
        }
        double modelled = dot(size, s, loss);
        if (!(observed > 1e-12 * seeded && modelled > 1e-12 * seeded)) continue;
        double up = 1 / sqrt(observed), down = 1 / sqrt(modelled);
        for (int64_t j = 0; j < size; j++) gain[j] = up * y[j], loss[j] *= down;
        rank += 2;
    }
    return rank;
}

static int bfgs_update(int64_t size, double *matrix, const double *step, const double *change,
                       double *scratch) {
    square_product(size, matrix, step, scratch);
    double modelled = dot(size, step, scratch), observed = dot(size, step, change);
    if (!(modelled > 0 && observed > 1e-8 * modelled)) return 0;
    for (int64_t i = 0; i < size; i++) {
        double *restrict row = matrix + i * size, up = change[i] / observed, down = scratch[i] / modelled;
        for (int64_t j = 0; j < size; j++) row[j] += up * change[j] - down * scratch[j];
    }
    return 1;
}
