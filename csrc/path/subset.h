/* Some coordinates of the problem, with their columns, penalties and values side by side.
 *
 * The intercepts come first, then each output's columns from the longest to the shortest. Loops
 * over columns of equal length have branches that the processor can predict. */
#pragma once
#include "api/matrix.h"
#include "api/penalty_groups.h"
#include "simd/vector.h"
#include "terms.h"

#define WORK_VECTORS 6

typedef struct {
    int64_t size, capacity, lead, outputs, entries;
    int64_t *starts, *run_entries; /* by output: where its columns begin, and their entries */
    int64_t *ids, *parents;        /* positions in the whole problem, and in the parent subset */
    pq_lines lines;                /* a line for each position; an intercept's is unused */
    double *center, *multiplier, *units;
    pq_terms terms;
    pq_groups groups;              /* replaces the terms, unless its count is 0 */
    double *x, *gradient, *scores, *scaled;
    double *target, *last_step, *work[WORK_VECTORS]; /* only in subsets that steps are taken on */
    int stepped;
    void *block;
} subset;

INLINE double sum_of(int64_t count, const double *v) {
    vec sums[4] = {{0}};
    int64_t i = 0;
    for (; i + 4 * LANES <= count; i += 4 * LANES)
        for (int s = 0; s < 4; s++) sums[s] += load(v + i + s * LANES);
    double sum = total((sums[0] + sums[1]) + (sums[2] + sums[3]));
    for (; i < count; i++) sum += v[i];
    return sum;
}

INLINE void copy(int64_t count, const double *from, double *to) { memcpy(to, from, (size_t)count * sizeof *to); }
INLINE void clear(int64_t count, double *v) { memset(v, 0, (size_t)count * sizeof *v); }

/* Room for `size` coordinates. The optional arrays are those that are not NULL in the patterns. */
static int subset_reserve(subset *s, int64_t size, const pq_lines *lines, const pq_terms *terms,
                          const pq_groups *groups) {
    s->size = s->terms.size = size;
    if (s->block && size <= s->capacity) return 1;
    s->capacity = s->block ? size + size / 2 : size;
    int grouped = groups && groups->count;
    int64_t room = s->capacity + 2, arrays = 16 + 5 * grouped + s->stepped * (2 + WORK_VECTORS);
    free(s->block);
    double *next = s->block = malloc((size_t)(arrays * room + 2 * s->outputs + 2 + (grouped ? 3 * groups->largest : 0)) * 8);
    if (!next) return 0;
#define CARVE(type) (next += room, (type *)(next - room))
    s->ids = CARVE(int64_t), s->parents = CARVE(int64_t);
    s->lines = *lines;
    s->lines.values = CARVE(uintptr_t), s->lines.indices = CARVE(uintptr_t), s->lines.sizes = CARVE(int64_t);
    s->center = CARVE(double), s->multiplier = CARVE(double), s->units = CARVE(double);
    s->x = CARVE(double), s->gradient = CARVE(double), s->scores = CARVE(double);
    s->terms.l1 = CARVE(double);
    if (terms && terms->l2) s->terms.l2 = CARVE(double);
    if (terms && terms->lower) s->terms.lower = CARVE(double), s->terms.upper = CARVE(double);
    if (grouped) {
        s->groups = *groups;
        s->groups.starts = CARVE(int64_t), s->groups.members = CARVE(int64_t);
        s->groups.weights = CARVE(double), s->groups.l1 = CARVE(double), s->groups.scale = CARVE(double);
    }
    if (s->stepped) {
        s->target = CARVE(double), s->last_step = CARVE(double);
        for (int w = 0; w < WORK_VECTORS; w++) s->work[w] = CARVE(double);
    }
#undef CARVE
    s->starts = (int64_t *)next, s->run_entries = s->starts + s->outputs + 1;
    s->scaled = next + 2 * s->outputs + 2; /* work space: a vector, or three of the largest group */
    return 1;
}

static void count_entries(subset *s) {
    s->entries = 0;
    for (int64_t k = 0; k < s->outputs; k++) {
        int64_t entries = 0;
        for (int64_t j = s->starts[k]; j < s->starts[k + 1]; j++) entries += s->lines.sizes[j];
        s->entries += s->run_entries[k] = entries;
    }
}

/* The groups of `from` whose members have a place, as `places` gives them; -1 is none. */
static void place_groups(subset *s, const pq_groups *from, const int64_t *places) {
    int64_t *starts = (int64_t *)s->groups.starts, count = 0, filled = 0;
    for (int64_t g = 0; g < from->count; g++) {
        if (places[from->members[from->starts[g]]] < 0) continue;
        ((double *)s->groups.weights)[count] = from->weights[g];
        starts[count++] = filled;
        for (int64_t m = from->starts[g]; m < from->starts[g + 1]; m++, filled++) {
            ((int64_t *)s->groups.members)[filled] = places[from->members[m]];
            ((double *)s->groups.l1)[filled] = from->l1[m], ((double *)s->groups.scale)[filled] = from->scale[m];
        }
    }
    starts[count] = s->groups.size = filled, s->groups.count = count, s->groups.lam = from->lam;
}

static void take(int64_t count, const int64_t *from, const void *source, const void *destination) {
    typedef uint64_t __attribute__((may_alias)) word;
    for (int64_t j = 0; source && j < count; j++) ((word *)destination)[j] = ((const word *)source)[from[j]];
}

/* Become the intercepts and the coordinates of `parent` that `keep` marks, which must part no group. */
static int subset_filter(subset *s, const subset *parent, const uint8_t *keep, int64_t *spare) {
    int64_t size = parent->lead;
    for (int64_t j = 0; j < size; j++) spare[j] = j;
    for (int64_t j = parent->lead; j < parent->size; j++) spare[size] = j, size += keep[j];
    s->lead = parent->lead, s->outputs = parent->outputs;
    if (!subset_reserve(s, size, &parent->lines, &parent->terms, &parent->groups)) return 0;
    memcpy(s->parents, spare, (size_t)size * sizeof *spare);
    const void *arrays[][2] = {
        {parent->ids, s->ids}, {parent->lines.values, s->lines.values}, {parent->lines.indices, s->lines.indices},
        {parent->lines.sizes, s->lines.sizes}, {parent->center, s->center}, {parent->multiplier, s->multiplier},
        {parent->units, s->units}, {parent->x, s->x}, {parent->gradient, s->gradient},
        {parent->terms.l1, s->terms.l1}, {parent->terms.l2, s->terms.l2},
        {parent->terms.lower, s->terms.lower}, {parent->terms.upper, s->terms.upper},
    };
    for (size_t a = 0; a < sizeof arrays / sizeof *arrays; a++) take(size, spare, arrays[a][0], arrays[a][1]);
    s->terms.lam = parent->terms.lam;
    for (int64_t k = 0, j = s->lead; k < s->outputs; k++) {
        while (k && j < size && s->parents[j] < parent->starts[k]) j++;
        s->starts[k] = j;
    }
    s->starts[s->outputs] = size;
    count_entries(s);
    if (!parent->groups.count) return 1;
    for (int64_t j = 0; j < parent->size; j++) spare[j] = -1;
    for (int64_t j = 0; j < size; j++) spare[s->parents[j]] = j;
    place_groups(s, &parent->groups, spare);
    return 1;
}

INLINE pq_lines run_of(const subset *s, int64_t output) {
    pq_lines run = s->lines;
    int64_t first = s->starts[output];
    run.count = s->starts[output + 1] - first, run.entries = s->run_entries[output];
    run.values += first, run.indices += first, run.sizes += first;
    return run;
}

/* z = A x. Returns -1 when memory runs out. */
static int subset_predict(subset *s, const double *x, double *z, int threads) {
    for (int64_t j = s->lead; j < s->size; j++) s->scaled[j] = x[j] * s->multiplier[j];
    int failed = 0;
    for (int64_t k = 0; k < s->outputs; k++) {
        pq_lines run = run_of(s, k);
        const double *raw = s->scaled + s->starts[k];
        double intercept = s->lead ? x[k] - dot(run.count, raw, s->center + s->starts[k]) : 0;
        failed |= pq_scatter(&run, raw, intercept, z + k * run.length, NULL, threads);
    }
    return failed;
}

/* gradient = A' slope */
static void subset_correlate(const subset *s, const double *slope, double *gradient, int threads) {
    for (int64_t k = 0; k < s->outputs; k++) {
        pq_lines run = run_of(s, k);
        double sum = s->lead ? gradient[k] = sum_of(run.length, slope + k * run.length) : 0;
        if (run.count) pq_gather(&run, slope + k * run.length, gradient + s->starts[k], NULL, threads);
        for (int64_t j = s->starts[k]; j < s->starts[k + 1]; j++)
            gradient[j] = s->multiplier[j] * (gradient[j] - s->center[j] * sum);
    }
}

INLINE void set_lam(subset *s, double lam) { s->terms.lam = s->groups.lam = lam; }

/* No allowance is made for noise: a problem that needs one is left to the Python loop. */
static pq_measures subset_measure(subset *s, double *scores) {
    if (s->groups.count) return pq_groups_measure(&s->groups, s->x, s->gradient, s->units, 0, scores, s->scaled);
    return pq_terms_measure(&s->terms, s->x, s->gradient, s->units, 0, scores);
}

/* penalty(u) - penalty(x), or without x, penalty(u). */
static double penalty_change(subset *s, const double *x, const double *u) {
    return s->groups.count ? pq_groups_change(&s->groups, x, u, s->scaled) : pq_terms_change(&s->terms, x, u);
}

/* A stretch of one coordinate on which its term is smooth: the slope at u is tilt + l2 u. */
typedef struct {
    double low, high, tilt;
} piece;

INLINE int between_kinks(term t, double u) { return (u != 0 || t.l1 == 0) && u > t.lower && u < t.upper; }

/* The piece that u is in, or from a kink, the one that lies in the direction `towards`. */
INLINE piece piece_at(term t, double u, double towards) {
    if (t.l1 == 0) return (piece){t.lower, t.upper, 0};
    return (u != 0 ? u : towards) > 0 ? (piece){0, t.upper, t.l1} : (piece){t.lower, 0, -t.l1};
}

/* How steeply a smooth function with this slope, plus the term, falls from u. */
INLINE double fall_from(term t, double u, double slope) {
    slope += t.l2 * u;
    double up = u < t.upper ? -slope - (u < 0 ? -t.l1 : t.l1) : 0;
    double down = u > t.lower ? slope - (u > 0 ? -t.l1 : t.l1) : 0;
    return larger(up, down);
}
