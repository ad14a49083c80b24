/* pq_terms_measure for terms without bounds, with no branch: wide problems spend their time here. */
#pragma once
#include "simd/vector.h"
#include "terms.h"

typedef struct {
    vec l1, l2, x, gradient, units;
} term_lanes;

typedef struct {
    vec violation, loose, factor, value, alignment;
} term_sums;

INLINE vec magnitude(vec v) { return (vec)((bits)v << 1 >> 1); }
INLINE vec greater(vec a, vec b) { return choose(a > b, a, b); }

INLINE vec load_up_to(const double *address, int64_t count, double padding) {
    return count >= LANES ? load(address) : load_part(address, count, padding);
}

INLINE term_lanes lanes_at(const pq_terms *terms, const double *x, const double *gradient,
                           const double *units, int64_t j, int64_t count) {
    term_lanes t = {terms->lam * load_up_to(terms->l1 + j, count, 0), splat(0), load_up_to(x + j, count, 0),
                    load_up_to(gradient + j, count, 0), load_up_to(units + j, count, 1)};
    if (terms->l2) t.l2 = terms->lam * load_up_to(terms->l2 + j, count, 0);
    return t;
}

/* Returns the scores. */
INLINE vec measure_lanes(term_sums *sums, term_lanes t, double noise) {
    vec size = magnitude(t.gradient), scaled = size * t.units;
    vec away = magnitude(t.gradient + t.l2 * t.x + choose(t.x > 0.0, t.l1, -t.l1));
    vec fall = choose(t.x != 0.0, away, size - t.l1) * t.units;
    mask free = t.l1 + t.l2 == 0.0;
    sums->violation = greater(fall, sums->violation);
    sums->loose = greater(choose(free, scaled, splat(0)), sums->loose);
    vec factor = choose((t.l1 > 0.0) & (t.l2 == 0.0), (t.l1 * t.units + noise) / scaled, splat(1));
    sums->factor = choose(factor < sums->factor, factor, sums->factor);
    sums->value += t.l1 * magnitude(t.x) + t.l2 * t.x * t.x / 2;
    sums->alignment += t.gradient * t.x;
    return choose(free | (t.x != 0.0), splat(INFINITY), fall);
}

INLINE vec conjugate_lanes(term_lanes t, double factor, double noise) {
    vec excess = factor * magnitude(t.gradient) - t.l1;
    return choose((t.l2 > 0.0) & (excess * t.units > noise), excess / t.l2 * excess / 2, splat(0));
}

static pq_measures measure_without_bounds(const pq_terms *whole, const double *x, const double *gradient,
                                          const double *units, double noise, double *scores) {
    const pq_terms terms = *whole; /* a copy, which stores to `scores` cannot alias */
    term_sums sums = {.factor = splat(1)};
    int64_t full = terms.size - terms.size % LANES, rest = terms.size - full;
    for (int64_t j = 0; j < full; j += LANES) {
        vec score = measure_lanes(&sums, lanes_at(&terms, x, gradient, units, j, LANES), noise);
        if (scores) store(scores + j, score);
    }
    term_lanes last = lanes_at(&terms, x, gradient, units, full, rest);
    vec score = measure_lanes(&sums, last, noise);
    pq_measures m = {.factor = 1};
    for (int lane = 0; lane < LANES; lane++) {
        if (scores && lane < rest) scores[full + lane] = score[lane];
        m.violation = larger(m.violation, sums.violation[lane]);
        m.loose = larger(m.loose, sums.loose[lane]);
        m.factor = smaller(m.factor, sums.factor[lane]);
    }
    if (terms.l2) {
        vec conjugate = conjugate_lanes(last, m.factor, noise);
        for (int64_t j = 0; j < full; j += LANES)
            conjugate += conjugate_lanes(lanes_at(&terms, x, gradient, units, j, LANES), m.factor, noise);
        m.conjugate = total(conjugate);
    }
    m.slack = total(sums.value) + m.conjugate + m.factor * total(sums.alignment);
    if (isnan(m.slack)) m.violation = INFINITY;
    return m;
}
