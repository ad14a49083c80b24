/* One coordinate of a pq_terms, with lam applied. */
#pragma once
#include <math.h>

#include "api/types.h"

typedef struct {
    double l1, l2, lower, upper;
} term;

static inline term term_at(const pq_terms *terms, int64_t j) {
    return (term){
        terms->lam * terms->l1[j],
        terms->l2 ? terms->lam * terms->l2[j] : 0,
        terms->lower ? terms->lower[j] : -INFINITY,
        terms->lower ? terms->upper[j] : INFINITY,
    };
}

static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double smaller(double a, double b) { return a < b ? a : b; }
static inline double clip(double x, double low, double high) { return smaller(larger(x, low), high); }

/* The v that minimises curvature v^2 / 2 - pull v + term(v), given 1 / (curvature + t.l2). */
static inline double term_shrink(term t, double pull, double inverse) {
    return clip((pull - clip(pull, -t.l1, t.l1)) * inverse, t.lower, t.upper);
}

/* The v that minimises slope (v - u) + curvature (v - u)^2 / 2 + term(v). */
static inline double term_minimiser(term t, double u, double slope, double curvature) {
    return term_shrink(t, curvature * u - slope, 1 / (curvature + t.l2));
}
