/* The value, the optimality measures and the conjugate of an elementwise penalty. */
#include "terms.h"

#include "isa.h"

double pq_terms_change(const pq_terms *terms, const double *x, const double *u) {
    double change = 0;
    for (int64_t j = 0; j < terms->size; j++) {
        double from = x ? x[j] : 0;
        if (!terms->lower && u[j] == from) continue;
        term t = term_at(terms, j);
        if (u[j] < t.lower || u[j] > t.upper) return INFINITY;
        change += t.l1 * (fabs(u[j]) - fabs(from)) + t.l2 * (u[j] - from) * (u[j] + from) / 2;
    }
    return change;
}

/* How steeply f + term falls from x, in the better of the feasible directions. */
static inline double steepest_fall(term t, double x, double gradient) {
    double slope = gradient + t.l2 * x;
    double up = x < t.upper ? -slope - (x < 0 ? -t.l1 : t.l1) : -INFINITY;
    double down = x > t.lower ? slope - (x > 0 ? -t.l1 : t.l1) : -INFINITY;
    return larger(up, down);
}

/* sup_v pull * v - term(v). With no curvature and no bound ahead, the pull is feasible already. */
static inline double term_conjugate(term t, double pull) {
    double excess = pull - clip(pull, -t.l1, t.l1), v = 0;
    if (excess != 0) v = t.l2 > 0 ? excess / t.l2 : copysign(INFINITY, excess);
    v = clip(v, t.lower, t.upper);
    if (isinf(v)) return t.l2 > 0 ? INFINITY : term_conjugate(t, copysign(t.l1, pull));
    return pull * v - t.l1 * fabs(v) - t.l2 * v * v / 2;
}

pq_measures pq_terms_measure(const pq_terms *terms, const double *x, const double *gradient,
                             const double *units, double noise, double *scores) {
    if (!terms->lower) return pq_isa->measure_without_bounds(terms, x, gradient, units, noise, scores);
    pq_measures m = {.factor = 1};
    double value = 0, alignment = 0;
    for (int64_t j = 0; j < terms->size; j++) {
        double size = fabs(gradient[j]);
        term t = term_at(terms, j);
        double fall = steepest_fall(t, x[j], gradient[j]);
        fall = fall > -INFINITY ? fall * units[j] : fall;
        m.violation = larger(m.violation, fall);
        if (scores) scores[j] = x[j] != 0 || (t.l1 == 0 && t.l2 == 0 && t.lower < 0 && t.upper > 0) ? INFINITY : fall;
        value += t.l1 * fabs(x[j]) + t.l2 * x[j] * x[j] / 2;
        alignment += gradient[j] * x[j];

        double ahead = gradient[j] < 0 ? t.upper : t.lower;
        if (t.l2 > 0 || x[j] == ahead) continue;
        if (t.l1 == 0 && isinf(ahead)) m.loose = larger(m.loose, size * units[j]);
        if (t.l1 > 0 && (m.factor * size - t.l1) * units[j] > noise)
            m.factor = (t.l1 + noise / units[j]) / size;
    }
    for (int64_t j = 0; j < terms->size; j++) {
        term t = term_at(terms, j);
        double pull = -m.factor * gradient[j], feasible = clip(pull, -t.l1, t.l1);
        m.conjugate += term_conjugate(t, fabs(pull - feasible) * units[j] > noise ? pull : feasible);
    }
    m.slack = value + m.conjugate + m.factor * alignment;
    if (isnan(alignment)) m.violation = INFINITY;
    return m;
}
