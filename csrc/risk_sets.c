/* Cox's partial likelihood. A risk is weight * exp(z - top), where top is the largest z in the risk
 * set so far, so that no sum overflows or vanishes. */
#include "api/risk_sets.h"

#include <math.h>
#include <stdlib.h>

#define TOGETHER 4 /* vectors in one pass of pq_cox_root, to hide the latency of a running mean */

typedef struct {
    double top;
    double carried;  /* turns the previous group's risks into this one's; 0 in a new stratum */
    double others;   /* the risk of the set without this group's events */
    double failing;  /* that of the events */
    double weight;   /* of the events */
    double margin;   /* their weighted sum of z - top */
} group;

/* A group's terms are weight / count * log(others + share * failing), for shares from 1 down. */
static int64_t term_count(const pq_risk_sets *s, int64_t g) {
    return s->efron || !s->events[g] ? s->events[g] : 1;
}

static inline group advance(const pq_risk_sets *s, int64_t g, const double *z, group last, double *risks) {
    int64_t first = s->starts[g], end = s->starts[g + 1], split = end - s->events[g];
    int continues = g && s->strata[g] == s->strata[g - 1];
    group now = {.top = continues ? last.top : -INFINITY};
    for (int64_t p = first; p < end; p++) now.top = z[s->order[p]] > now.top ? z[s->order[p]] : now.top;
    if (continues) now.carried = now.top == last.top ? 1 : exp(last.top - now.top);
    now.others = now.carried * (last.others + last.failing);
    for (int64_t p = first; p < end; p++) {
        double below = z[s->order[p]] - now.top, risk = s->weights[p] * exp(below);
        if (risks) risks[p] = risk;
        if (p < split) {
            now.others += risk;
        } else {
            now.failing += risk;
            now.weight += s->weights[p];
            now.margin += s->weights[p] * below;
        }
    }
    return now;
}

double pq_cox_value(const pq_risk_sets *s, const double *z) {
    double sum = 0, lost = 0;
    group now = {0};
    for (int64_t g = 0; g < s->groups; g++) {
        now = advance(s, g, z, now, NULL);
        int64_t count = term_count(s, g);
        if (!count) continue;
        double logs = 0, step = now.failing / count;
        for (int64_t k = count; k > 0; k--) logs += log(now.others + k * step);
        double term = now.weight / count * logs - now.margin - lost, next = sum + term;
        lost = next - sum - term; /* Kahan's summation */
        sum = next;
    }
    return sum;
}

/* Weight over risk, added up over the terms in which a row of the group takes part. */
typedef struct {
    double censored, failing;
    double between; /* the same for the spread between the events and the others */
} hazard;

typedef struct {
    group *groups;
    hazard *hazards;
    double *risks;
} sums;

/* `extra` more doubles follow the risks. The caller frees `groups`. */
static sums accumulate(const pq_risk_sets *s, const double *z, int64_t extra) {
    group *groups = malloc(s->groups * (sizeof(group) + sizeof(hazard)) + (s->rows + extra) * sizeof(double));
    if (!groups) return (sums){0};
    hazard *hazards = (hazard *)(groups + s->groups);
    double *risks = (double *)(hazards + s->groups), earlier = 0;
    group now = {0};
    for (int64_t g = 0; g < s->groups; g++) groups[g] = now = advance(s, g, z, now, risks);
    for (int64_t g = s->groups - 1; g >= 0; g--) {
        now = groups[g];
        int64_t count = term_count(s, g);
        hazard h = {earlier, earlier, count > 1 ? earlier / (now.others + now.failing) : 0};
        for (int64_t k = count; k > 0; k--) {
            double share = (double)k / count, inverse = 1 / (now.others + share * now.failing);
            double rate = now.weight / count * inverse;
            h.censored += rate;
            h.failing += share * rate;
            h.between += share * rate * inverse;
        }
        hazards[g] = h;
        earlier = now.carried * h.censored;
    }
    return (sums){groups, hazards, risks};
}

int pq_cox_expected(const pq_risk_sets *s, const double *z, double *expected) {
    sums all = accumulate(s, z, 0);
    if (!all.groups) return -1;
    for (int64_t g = 0; g < s->groups; g++) {
        int64_t end = s->starts[g + 1], split = end - s->events[g];
        for (int64_t p = s->starts[g]; p < end; p++)
            expected[s->order[p]] = all.risks[p] * (p < split ? all.hazards[g].censored : all.hazards[g].failing);
    }
    free(all.groups);
    return 0;
}

/* The Hessian adds up the variances of nested sets. By Welford's update, each row adds one square
 * to all the sets that hold it: of its distance from the running mean. Tied events, which Efron
 * counts in part, keep a mean of their own, and the two means then join in one more square. */
typedef struct {
    double gain, scale;
} update;

static update joining(double mass, double added, double hazard) {
    double gain = added > 0 ? added / (mass + added) : 0;
    return (update){gain, sqrt(mass * gain * hazard)};
}

static inline void join(update u, const double *x, double *means, double *const *out, int64_t p) {
    for (int v = 0; v < TOGETHER; v++) {
        double distance = x[v] - means[v];
        out[v][p] = u.scale * distance;
        means[v] += u.gain * distance;
    }
}

static inline void join_range(const pq_risk_sets *s, const update *updates, int64_t first, int64_t end,
                              const double *const *in, double *means, double *const *out) {
    for (int64_t p = first; p < end; p++) {
        double x[TOGETHER];
        for (int v = 0; v < TOGETHER; v++) x[v] = in[v][s->order[p]];
        join(updates[p], x, means, out, p);
    }
}

int pq_cox_root(const pq_risk_sets *s, const double *z, int64_t count,
                const double *vectors, double *out) {
    sums all = accumulate(s, z, 2 * s->rows);
    if (!all.groups) return -1;
    update *updates = (update *)(all.risks + s->rows);
    double mass = 0;
    for (int64_t g = 0; g < s->groups; g++) {
        group now = all.groups[g];
        hazard h = all.hazards[g];
        int64_t end = s->starts[g + 1], split = term_count(s, g) > 1 ? end - s->events[g] : end;
        mass *= now.carried;
        for (int64_t p = s->starts[g]; p < split; mass += all.risks[p++])
            updates[p] = joining(mass, all.risks[p], h.censored);
        if (split == end) continue;
        /* The first tied event starts their mean, so its place is free for the joining. */
        updates[split] = (update){now.failing / (now.others + now.failing),
                                  sqrt(now.others * now.failing * h.between)};
        mass = all.risks[split];
        for (int64_t p = split + 1; p < end; mass += all.risks[p++])
            updates[p] = joining(mass, all.risks[p], h.failing);
        mass = now.others + now.failing;
    }
    for (int64_t first = 0; first < count; first += TOGETHER) {
        const double *in[TOGETHER];
        double *to[TOGETHER], means[TOGETHER] = {0}, tied[TOGETHER];
        for (int v = 0; v < TOGETHER; v++) {
            int64_t at = (first + v < count ? first + v : count - 1) * s->rows;
            in[v] = vectors + at, to[v] = out + at;
        }
        int64_t done = 0;
        for (int64_t g = 0; g < s->groups; g++) {
            if (term_count(s, g) < 2) continue;
            int64_t end = s->starts[g + 1], split = end - s->events[g];
            join_range(s, updates, done, split, in, means, to);
            for (int v = 0; v < TOGETHER; v++) tied[v] = in[v][s->order[split]];
            join_range(s, updates, split + 1, end, in, tied, to);
            join(updates[split], tied, means, to, split);
            done = end;
        }
        join_range(s, updates, done, s->rows, in, means, to);
    }
    free(all.groups);
    return 0;
}

/* `tree` is a Fenwick tree of the weights at risk, by rank. */
static double weight_below(const double *tree, int64_t rank) {
    double sum = 0;
    for (; rank > 0; rank -= rank & -rank) sum += tree[rank];
    return sum;
}

static double enter(const pq_risk_sets *s, const int64_t *ranks, double *tree, int64_t first, int64_t end) {
    double sum = 0;
    for (int64_t p = first; p < end; sum += s->weights[p++])
        for (int64_t i = ranks[s->order[p]] + 1; i <= s->rows; i += i & -i) tree[i] += s->weights[p];
    return sum;
}

double pq_concordance(const pq_risk_sets *s, const int64_t *ranks, double *tree) {
    double concordant = 0, pairs = 0, at_risk = 0;
    for (int64_t g = 0, entered = 0; g < s->groups; g++) {
        int64_t end = s->starts[g + 1], split = end - s->events[g];
        if (g && s->strata[g] != s->strata[g - 1])
            for (at_risk = 0; entered < s->starts[g]; entered++)
                for (int64_t i = ranks[s->order[entered]] + 1; i <= s->rows; i += i & -i) tree[i] = 0;
        at_risk += enter(s, ranks, tree, s->starts[g], split);
        for (int64_t p = split; p < end; p++) {
            int64_t rank = ranks[s->order[p]];
            concordant += s->weights[p] * (weight_below(tree, rank) + weight_below(tree, rank + 1)) / 2;
            pairs += s->weights[p] * at_risk;
        }
        at_risk += enter(s, ranks, tree, split, end);
    }
    return pairs > 0 ? concordant / pairs : NAN;
}
