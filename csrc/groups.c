/* The value, the prox, the optimality measures and the dual norm of a penalty with groups. */
#include <float.h>

#include "group.h"
#include "isa.h"

/* Returns whether any member is non-zero. NULL stands for zeros. */
static int gather(const group *g, const double *values, double *out) {
    int any = 0;
    for (int64_t i = 0; i < g->size; i++) any |= (out[i] = values ? values[g->members[i]] : 0) != 0;
    return any;
}

double pq_groups_change(const pq_groups *groups, const double *x, const double *u, double *scratch) {
    double change = 0, *from = scratch, *to = scratch + groups->largest;
    for (int64_t index = 0; index < groups->count; index++) {
        group g = group_at(groups, index);
        if (gather(&g, x, from) | gather(&g, u, to)) change += group_change(&g, from, to);
    }
    return change;
}

void pq_groups_prox(const pq_groups *groups, const double *v, const double *steps, double *u,
                    double *scratch) {
    double *pull = scratch, *metric = pull + groups->largest;
    for (int64_t index = 0; index < groups->count; index++) {
        group g = group_at(groups, index);
        for (int64_t i = 0; i < g.size; i++) {
            metric[i] = 1 / steps[g.members[i]];
            pull[i] = metric[i] * v[g.members[i]];
        }
        group_minimiser(&g, metric, 0, pull, metric + groups->largest);
        for (int64_t i = 0; i < g.size; i++) {
            int64_t j = g.members[i];
            int untouched = steps[j] == 0 || (g.weight == 0 && g.lam * g.l1[i] == 0);
            u[j] = untouched ? v[j] : pull[i];
        }
    }
}

/* The largest factor s, up to `factor`, with |(s |gradient| - allowed)_+ / scale|_2 <= weight.
 * That norm is convex in s, so Newton's method descends to the root from any upper bound. */
static double feasible_factor(const group *g, const double *gradient, const double *allowed,
                              double factor) {
    for (int64_t i = 0; i < g->size; i++) {
        double most = allowed[i] + g->weight * g->scale[i];
        if (factor * fabs(gradient[i]) > most && (g->weight > 0 || g->lam * g->l1[i] > 0))
            factor = most / fabs(gradient[i]);
    }
    for (int step = 0; step < 100 && g->weight > 0 && isfinite(factor); step++) {
        double sum = 0, rise = 0;
        for (int64_t i = 0; i < g->size; i++) {
            double size = factor * fabs(gradient[i]), radius = g->weight * g->scale[i];
            if (!(size > allowed[i])) continue;
            double ratio = (size - allowed[i]) / radius;
            sum += ratio * ratio, rise += ratio * (size / radius);
        }
        double share = (sum - sqrt(sum)) / rise;
        if (!(share > 0)) break;
        factor -= share * factor;
        if (share < DBL_EPSILON) break;
    }
    return factor;
}

double pq_groups_dual_norm(const pq_groups *groups, const double *gradient, double *scratch) {
    double factor = INFINITY;
    for (int64_t index = 0; index < groups->count; index++) {
        group g = group_at(groups, index);
        gather(&g, gradient, scratch);
        factor = feasible_factor(&g, scratch, g.l1, factor);
    }
    return 1 / factor;
}

/* For a group at zero, its largest scaled subgradient entry; negative if it is content. */
static double wish_to_leave_zero(const group *g, const double *gradient, const double *units) {
    double sum = 0, peak = -INFINITY;
    for (int64_t i = 0; i < g->size; i++) {
        double excess = fabs(gradient[i]) - g->lam * g->l1[i];
        double ratio = larger(excess, 0) / larger(g->weight * g->scale[i], 1e-308);
        sum += ratio * ratio, peak = larger(peak, excess * units[g->members[i]]);
    }
    if (g->weight == 0) return peak;
    if (sum > 0) return peak * (1 - 1 / sqrt(sum));
    return peak - g->weight * g->scale[0] * units[g->members[0]];
}

static double violation_off_zero(const group *g, const double *x, double norm,
                                 const double *gradient, const double *units) {
    double violation = 0;
    for (int64_t i = 0; i < g->size; i++) {
        double l1 = g->lam * g->l1[i], slope = gradient[i];
        if (g->weight > 0) slope += g->weight * g->scale[i] * (g->scale[i] * x[i] / norm);
        slope = x[i] == 0 ? shrunk(slope, l1) : slope + copysign(l1, x[i]);
        violation = larger(violation, fabs(slope) * units[g->members[i]]);
    }
    return violation;
}

pq_measures pq_groups_measure(const pq_groups *groups, const double *x, const double *gradient,
                              const double *units, double noise, double *scores, double *scratch) {
    pq_measures m = {.factor = 1};
    double value = 0, alignment = 0;
    double *point = scratch, *slope = point + groups->largest, *allowed = slope + groups->largest;
    for (int64_t index = 0; index < groups->count; index++) {
        group g = group_at(groups, index);
        int active = gather(&g, x, point);
        gather(&g, gradient, slope);
        for (int64_t i = 0; i < g.size; i++) alignment += slope[i] * point[i];
        double norm = active ? group_norm(&g, point) : 0;
        double fall = norm > 0 ? violation_off_zero(&g, point, norm, slope, units)
                               : wish_to_leave_zero(&g, slope, units);
        m.violation = larger(m.violation, fall);
        value += g.weight * norm;
        for (int64_t i = 0; i < g.size; i++) {
            int64_t j = g.members[i];
            int unpenalised = g.weight == 0 && g.lam * g.l1[i] == 0;
            if (scores) scores[j] = active || unpenalised ? INFINITY : fall;
            if (unpenalised) m.loose = larger(m.loose, fabs(slope[i]) * units[j]);
        }
        if (!active && fall <= 0) continue;
        for (int64_t i = 0; i < g.size; i++) {
            value += g.lam * g.l1[i] * fabs(point[i]);
            allowed[i] = g.lam * g.l1[i] + noise / units[g.members[i]];
        }
        m.factor = feasible_factor(&g, slope, allowed, m.factor);
    }
    m.slack = value + m.factor * alignment;
    if (isnan(alignment)) m.violation = INFINITY;
    return m;
}

int64_t pq_descend_groups(const pq_form *form, const pq_groups *groups, const double *center,
                          const double *gradient, const pq_schedule *schedule, double *u) {
    return pq_isa->descend_groups(form, groups, center, gradient, schedule, u);
}
