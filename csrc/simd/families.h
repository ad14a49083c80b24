/* The fused losses of api/losses.h's families. Their derivations are with the NumPy versions, in
 * the plugins. */
#pragma once
#include "api/losses.h"
#include "simd/elementary.h"

#define LAST_NEWTON_STEP 1e-5 /* the conjugate's error is of the fourth order in it */
#define MOST_NEWTON_STEPS 60
#define SLACK 1e-15 /* a slope at its limit may come back an ulp beyond it */

typedef struct {
    vec value, slope, curvature;
} row_terms;

INLINE vec or_zero(mask keep, vec x) { return choose(keep, x, splat(0)); }
INLINE vec or_infinite(mask keep, vec x) { return choose(keep, x, splat(INFINITY)); }

/* exp(x) - subtracted. With 1 subtracted, it keeps its digits near zero. */
INLINE vec exp_less(vec x, double subtracted) {
    bits exponent;
    vec rest = exp_reduced(choose(x < -708.0, splat(-708.0), x), &exponent);
    vec power = (vec)((bits)splat(1) + exponent);
    return choose(x > 709.0, splat(INFINITY), power * rest + (power - subtracted));
}

INLINE vec exp_any(vec x) { return exp_less(x, 0); }
INLINE vec exp_minus_one(vec x) { return exp_less(x, 1); }

/* log(x) for x > 0, subnormal or not, and a finite number at zero. */
INLINE vec log_any(vec x) {
    mask tiny = x < 0x1p-1000;
    return log_positive(choose(tiny, x * 0x1p100, x)) - or_zero(tiny, splat(100 * LN2));
}

/* log(1 + x) for x > -1, and a finite number at -1. */
INLINE vec log_one_plus_any(vec x) {
    vec sum = 1.0 + x;
    return log_positive(sum) + or_zero(sum > 0.0, (x - (sum - 1.0)) / sum);
}

/* (base + change) log(1 + change / base), and 0 from where that ends. */
INLINE vec shifted_entropy(vec base, vec change) {
    vec ratio = change / base;
    return (base + change) * log_one_plus_any(or_zero(ratio > -1.0, ratio));
}

INLINE row_terms gamma_terms(vec z, vec y) {
    vec miss = log_any(y) - z, excess = exp_minus_one(miss);
    return (row_terms){excess - miss, -excess, excess + 1.0};
}

INLINE vec gamma_conjugate(vec u, vec y) {
    return or_infinite(u <= 1 + SLACK, shifted_entropy(splat(1), -u) + u + u * log_any(y));
}

INLINE row_terms tweedie_terms(vec z, vec y, double power) {
    double a = 2 - power, b = power - 1;
    mask zero = y == 0.0;
    vec anchor = choose(zero, z, log_any(y)), scale = exp_any(a * anchor), miss = z - anchor;
    vec over = choose(zero, splat(1), exp_minus_one(a * miss)), under = exp_minus_one(-b * miss);
    vec curvature = a * over + b * under + or_zero(~zero, splat(1));
    return (row_terms){scale * (over * (1 / a) + under * (1 / b)), scale * (over - under), scale * curvature};
}

/* The s at which exp(a s) - exp(-b s) is `slope`. */
INLINE vec tweedie_miss(vec slope, double a, double b) {
    mask up = slope > 0.0;
    vec size = choose(up, slope, -slope), rising = choose(up, splat(a), splat(b)), falling = 1.0 - rising;
    vec t = log_positive(1.0 + size) / (rising + falling / (1.0 + size));
    for (int steps = 0; steps < MOST_NEWTON_STEPS; steps++) {
        vec rest = exp_negative(-falling * t), sum = size + rest;
        vec step = (log_positive(sum) - rising * t) * sum / (rising * sum + falling * rest);
        t += step;
        if (total(or_zero(step > LAST_NEWTON_STEP, splat(1))) == 0) break;
    }
    return choose(up, t, -t);
}

INLINE vec tweedie_conjugate(vec u, vec y, double power) {
    double a = 2 - power, b = power - 1;
    mask positive = y > 0.0;
    vec logarithm = log_any(choose(positive, y, or_zero(u > 0.0, u))), scale = exp_any(a * logarithm);
    vec miss = tweedie_miss(or_zero(positive, u / scale), a, b);
    vec value = scale * (exp_minus_one(a * miss) * (1 / a) + exp_minus_one(-b * miss) * (1 / b));
    return choose(positive, u * (logarithm + miss) - value, or_infinite(u >= 0.0, u * (logarithm - 1.0) * (1 / a)));
}

INLINE row_terms negative_binomial_terms(vec z, vec y, double theta) {
    vec k = splat(1 / theta), sum = y + k;
    mask positive = y > 0.0, above = y > k;
    vec lesser = choose(above, k, y), greater = choose(above, y, k), share = lesser / sum;
    vec sign = choose(above, splat(-1), splat(1)), miss = sign * (z - log_any(choose(positive, y, k)));
    vec capped = choose(miss > 600.0, splat(600.0), miss);
    vec excess = choose(positive, share * exp_minus_one(capped), exp_any(capped)), inverse = 1.0 / (1.0 + excess);
    vec value = sum * (log_one_plus_any(excess) + (miss - capped)) - lesser * miss;
    return (row_terms){value, sign * greater * (excess * inverse), greater * ((excess + share) * inverse * inverse)};
}

INLINE vec negative_binomial_conjugate(vec u, vec y, double theta) {
    vec k = splat(1 / theta);
    mask positive = y > 0.0, inside = (u >= -y * (1 + SLACK)) & (u <= k * (1 + SLACK));
    vec logarithm = log_any(choose(positive, y, or_zero(u > 0.0, u)));
    return or_infinite(inside, or_zero(positive, shifted_entropy(y, u)) + u * logarithm + shifted_entropy(k, -u));
}

INLINE row_terms proportion_terms(vec z, vec y) {
    mask likely = z > 0.0;
    vec odds = exp_negative(choose(likely, -z, z)), rarer = odds / (1.0 + odds), miss = or_zero(likely, splat(1)) - y;
    return (row_terms){log_one_plus(odds) + miss * z, miss + choose(likely, -rarer, rarer), rarer * (1.0 - rarer)};
}

INLINE vec proportion_conjugate(vec u, vec y) {
    vec successes = y + u, failures = (1.0 - y) - u, rarer = choose(successes < failures, successes, failures);
    mask inside = (successes >= -SLACK * y) & (failures >= -SLACK * (1.0 - y));
    rarer = or_zero(rarer > 0.0, rarer);
    return or_infinite(inside, shifted_entropy(splat(1), -rarer) + rarer * log_positive(rarer));
}

INLINE row_terms family_terms(const pq_family *family, vec z, vec y) {
    if (family->kind == PQ_GAMMA) return gamma_terms(z, y);
    if (family->kind == PQ_TWEEDIE) return tweedie_terms(z, y, family->parameter);
    if (family->kind == PQ_NEGATIVE_BINOMIAL) return negative_binomial_terms(z, y, family->parameter);
    return proportion_terms(z, y);
}

INLINE vec family_conjugate_lanes(const pq_family *family, vec u, vec y) {
    if (family->kind == PQ_GAMMA) return gamma_conjugate(u, y);
    if (family->kind == PQ_TWEEDIE) return tweedie_conjugate(u, y, family->parameter);
    if (family->kind == PQ_NEGATIVE_BINOMIAL) return negative_binomial_conjugate(u, y, family->parameter);
    return proportion_conjugate(u, y);
}

/* A last, partial vector is padded with rows of y = 1, which is in every domain, and no weight. */
static double family_loss(const pq_family *family, int64_t count, const double *z, const double *y,
                          const double *weights, double *slope, double *curvature) {
    long double sum = 0;
    for (int64_t i = 0; i < count;) {
        vec block = {0};
        for (int64_t end = count - i < BLOCK ? count : i + BLOCK; i < end; i += LANES) {
            vec weight = load_first(weights + i, count - i, 0);
            row_terms row = family_terms(family, load_first(z + i, count - i, 0), load_first(y + i, count - i, 1));
            block += weight * row.value;
            store_first(slope + i, count - i, weight * row.slope);
            store_first(curvature + i, count - i, weight * row.curvature);
        }
        sum += total(block);
    }
    return (double)sum;
}

static double family_conjugate(const pq_family *family, int64_t count, const double *slope,
                               const double *y, const double *weights, double factor) {
    long double sum = 0;
    for (int64_t i = 0; i < count;) {
        vec block = {0};
        for (int64_t end = count - i < BLOCK ? count : i + BLOCK; i < end; i += LANES) {
            vec u = factor * load_first(slope + i, count - i, 0) / load_first(weights + i, count - i, 1);
            block += load_first(weights + i, count - i, 0) * family_conjugate_lanes(family, u, load_first(y + i, count - i, 1));
        }
        sum += total(block);
    }
    return (double)sum;
}
