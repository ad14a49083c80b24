/* One group of a pq_groups, acting on vectors that hold its members side by side. */
#pragma once
#include "api/penalty_groups.h"
#include "terms.h"

typedef struct {
    int64_t size;
    const int64_t *members;
    double lam, weight; /* the weight includes lam, and l1 does not */
    const double *l1, *scale;
} group;

static inline group group_at(const pq_groups *groups, int64_t g) {
    int64_t start = groups->starts[g];
    return (group){groups->starts[g + 1] - start, groups->members + start, groups->lam,
                   groups->lam * groups->weights[g], groups->l1 + start, groups->scale + start};
}

static inline double shrunk(double x, double threshold) { return x - clip(x, -threshold, threshold); }

/* |scale * x|_2, even where the squares would overflow or vanish. */
static inline double group_norm(const group *g, const double *x) {
    double sum = 0, peak = 0;
    for (int64_t i = 0; i < g->size; i++) {
        double entry = fabs(g->scale[i] * x[i]);
        sum += entry * entry, peak = larger(peak, entry);
    }
    if (peak == 0 || (peak > 1e-140 && peak < 1e140)) return sqrt(sum);
    sum = 0;
    for (int64_t i = 0; i < g->size; i++) sum += (g->scale[i] * x[i] / peak) * (g->scale[i] * x[i] / peak);
    return peak * sqrt(sum);
}

/* penalty(u) - penalty(x), with the difference taken before anything is summed. */
static inline double group_change(const group *g, const double *x, const double *u) {
    double norms = group_norm(g, x) + group_norm(g, u), l1 = 0, l2 = 0;
    if (norms == 0) return 0;
    for (int64_t i = 0; i < g->size; i++) {
        l1 += g->l1[i] * (fabs(u[i]) - fabs(x[i]));
        l2 += g->scale[i] * (u[i] - x[i]) * (g->scale[i] * (u[i] + x[i]) / norms);
    }
    return g->lam * l1 + g->weight * l2;
}

/* Whether zero minimises penalty(u) - pull . u. */
static inline int stays_zero(const group *g, const double *pull) {
    double sum = 0;
    for (int64_t i = 0; i < g->size; i++) {
        double excess = larger(fabs(pull[i]) - g->lam * g->l1[i], 0);
        double ratio = excess / larger(g->weight * g->scale[i], 1e-308);
        sum += ratio * ratio;
    }
    return sum <= 1;
}

/* Overwrite `pull` with the u that minimises sum_i metric_i u_i^2 / 2 - pull . u + penalty(u).
 *
 * With p the soft-thresholded pull, a = metric / scale and b = weight * scale, the norm t of the
 * answer solves sum_i (p_i / (a_i t + b_i))^2 = 1. That sum to the power -1/2 is concave and
 * nearly linear in t, so Newton's method lands below the root and then climbs. `guess` is a t. */
static inline void group_minimiser(const group *g, const double *metric, double guess,
                                   double *restrict pull, double *restrict a) {
    if (g->weight == 0) {
        for (int64_t i = 0; i < g->size; i++) pull[i] = shrunk(pull[i], g->lam * g->l1[i]) / metric[i];
        return;
    }
    if (stays_zero(g, pull)) {
        for (int64_t i = 0; i < g->size; i++) pull[i] = 0;
        return;
    }
    double least = 0;
    for (int64_t i = 0; i < g->size; i++) {
        pull[i] = shrunk(pull[i], g->lam * g->l1[i]), a[i] = metric[i] / g->scale[i];
        least = larger((fabs(pull[i]) - g->weight * g->scale[i]) / a[i], least);
    }
    double t = guess < 100 * least ? larger(guess, least) : least;
    for (int step = 0; step < 60; step++) {
        double sum = 0, fall = 0;
        for (int64_t i = 0; i < g->size; i++) {
            double inverse = 1 / (a[i] * t + g->weight * g->scale[i]), ratio = pull[i] * inverse;
            sum += ratio * ratio, fall += ratio * ratio * (a[i] * inverse);
        }
        if (!(fall > 0)) break;
        t = larger(t + (sqrt(sum) - 1) * (sum / fall), least);
        if (fabs(sum - 1) < 1e-9) break; /* the step just taken squared the error */
    }
    for (int64_t i = 0; i < g->size; i++)
        pull[i] = pull[i] / (a[i] * t + g->weight * g->scale[i]) * (t / g->scale[i]);
}
