/* The fused losses. */
#pragma once
#include "simd/elementary.h"

INLINE vec logistic_lanes(vec z, vec y, vec weight, vec *slope, vec *curvature) {
    vec margin = y * z;
    mask wrong = margin < 0.0;
    vec e = exp_negative(choose(wrong, margin, -margin)), share = 1.0 / (1.0 + e);
    vec weighted = weight * share;
    *slope = -y * weighted * choose(wrong, splat(1), e);
    *curvature = weighted * share * e;
    return weight * (log_one_plus(e) - choose(wrong, margin, splat(0)));
}

static double logistic(int64_t count, const double *z, const double *y, const double *weights,
                       double *slope, double *curvature) {
    long double sum = 0;
    int64_t i = 0, whole = count - count % LANES;
    vec first, second;
    while (i < whole) {
        vec block = {0};
        for (int64_t end = whole - i < BLOCK ? whole : i + BLOCK; i < end; i += LANES) {
            block += logistic_lanes(load(z + i), load(y + i), load(weights + i), &first, &second);
            store(slope + i, first);
            store(curvature + i, second);
        }
        sum += total(block);
    }
    int64_t rest = count - i;
    sum += total(logistic_lanes(load_part(z + i, rest, 0), load_part(y + i, rest, 1),
                                load_part(weights + i, rest, 0), &first, &second));
    for (int lane = 0; lane < rest; lane++) slope[i + lane] = first[lane], curvature[i + lane] = second[lane];
    return (double)sum;
}

/* p log p + (1 - p) log(1 - p). Rounding may put p an ulp above 1. */
INLINE vec entropy_lanes(vec slope, vec y, vec weight, double factor) {
    vec p = -factor * y * slope / weight;
    mask inside = (p >= 0.0) & (p <= 1 + 4 * DBL_EPSILON);
    p = choose(p > 1.0, splat(1), choose(p > 0.0, p, splat(0)));
    vec q = 1.0 - p, lost = (1.0 - q) - p;
    return choose(inside, weight * (p * log_positive(p) + q * log_positive(q) + lost), splat(INFINITY));
}

static double logistic_conjugate(int64_t count, const double *slope, const double *y,
                                 const double *weights, double factor) {
    long double sum = 0;
    int64_t i = 0, whole = count - count % LANES;
    while (i < whole) {
        vec block = {0};
        for (int64_t end = whole - i < BLOCK ? whole : i + BLOCK; i < end; i += LANES)
            block += entropy_lanes(load(slope + i), load(y + i), load(weights + i), factor);
        sum += total(block);
    }
    int64_t rest = count - i;
    sum += total(entropy_lanes(load_part(slope + i, rest, 0), load_part(y + i, rest, 1),
                               load_part(weights + i, rest, 1), factor));
    return (double)sum;
}

static double squared(int64_t count, const double *z, const double *y, const double *weights,
                      double *slope) {
    long double sum = 0;
    int64_t i = 0, whole = count - count % LANES;
    while (i < whole) {
        vec block = {0};
        for (int64_t end = whole - i < BLOCK ? whole : i + BLOCK; i < end; i += LANES) {
            vec residual = load(z + i) - load(y + i), weighted = load(weights + i) * residual;
            store(slope + i, weighted);
            block += weighted * residual;
        }
        sum += total(block);
    }
    for (; i < count; i++) {
        slope[i] = weights[i] * (z[i] - y[i]);
        sum += slope[i] * (z[i] - y[i]);
    }
    return (double)sum / 2;
}

static double squared_conjugate(int64_t count, const double *slope, const double *y,
                                const double *weights, double factor) {
    long double sum = 0;
    int64_t i = 0, whole = count - count % LANES;
    while (i < whole) {
        vec block = {0};
        for (int64_t end = whole - i < BLOCK ? whole : i + BLOCK; i < end; i += LANES)
            block += load(slope + i) * (factor / 2 * load(slope + i) / load(weights + i) + load(y + i));
        sum += total(block);
    }
    for (; i < count; i++) sum += slope[i] * (factor / 2 * slope[i] / weights[i] + y[i]);
    return factor * (double)sum;
}
