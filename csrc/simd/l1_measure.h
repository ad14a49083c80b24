/* pq_terms_measure for plain weighted L1, without a branch: wide problems spend their time here. */
#pragma once
#include "simd/vector.h"
#include "terms.h"

typedef struct {
    vec violation, loose, factor, value, alignment;
} l1_sums;

INLINE vec magnitude(vec v) { return (vec)((bits)v << 1 >> 1); }
INLINE vec greater(vec a, vec b) { return choose(a > b, a, b); }

/* Returns the scores. */
INLINE vec l1_lanes(l1_sums *sums, vec l1, vec x, vec gradient, vec units, double noise) {
    vec size = magnitude(gradient);
    vec away = magnitude(gradient + choose(x > 0.0, l1, -l1));
    vec fall = choose(x != 0.0, away, size - l1) * units, scaled = size * units;
    mask free = l1 == 0.0;
    sums->violation = greater(fall, sums->violation);
    sums->loose = greater(choose(free, scaled, splat(0)), sums->loose);
    vec factor = (l1 * units + noise) / scaled;
    sums->factor = choose(~free & (factor < sums->factor), factor, sums->factor);
    sums->value += l1 * magnitude(x);
    sums->alignment += gradient * x;
    return choose(free | (x != 0.0), splat(INFINITY), fall);
}

static pq_measures l1_measure(const pq_terms *terms, const double *x, const double *gradient,
                              const double *units, double noise, double *scores) {
    l1_sums sums = {.factor = splat(1)};
    const double lam = terms->lam, *l1 = terms->l1;
    int64_t j = 0, size = terms->size;
    for (; j + LANES <= size; j += LANES) {
        vec score = l1_lanes(&sums, lam * load(l1 + j), load(x + j), load(gradient + j), load(units + j), noise);
        if (scores) store(scores + j, score);
    }
    int64_t rest = size - j;
    vec score = l1_lanes(&sums, lam * load_part(l1 + j, rest, 0), load_part(x + j, rest, 0),
                         load_part(gradient + j, rest, 0), load_part(units + j, rest, 1), noise);
    pq_measures m = {.factor = 1};
    for (int lane = 0; lane < LANES; lane++) {
        if (scores && lane < rest) scores[j + lane] = score[lane];
        m.violation = larger(m.violation, sums.violation[lane]);
        m.loose = larger(m.loose, sums.loose[lane]);
        m.factor = smaller(m.factor, sums.factor[lane]);
    }
    m.slack = total(sums.value) + m.factor * total(sums.alignment);
    if (isnan(m.slack)) m.violation = INFINITY;
    return m;
}
