/* A Gram matrix that is kept from step to step and from lam to lam, while it pays. */
#pragma once
#include "path/active_set.h"
#include "path/datafit.h"
#include "path/gram_rows.h"

/* Relative to the diagonal. Above the rounding of the sums, so that dependent columns can be
 * factored. It slows the steps in the flattest directions, and does not change the answer. */
#define DAMPING 1e-11
#define SINGLE_DAMPING 1e-6
#define NEAR_THRESHOLD 0.97 /* a zero coordinate with this share of its threshold may enter */
#define FRESH_FALL 0.03     /* of the violation, in a step with a fresh Gram matrix */
#define MOST_GROUP_SWEEPS 1000

static void free_gram(gram_model *gram) {
    void *blocks[] = {gram->slots, gram->ids, gram->matrix, gram->scratch, gram->weights, gram->factor.upper};
    for (size_t b = 0; b < sizeof blocks / sizeof *blocks; b++) free(blocks[b]);
}

static int reserve_slots(pq_path *path, int64_t size) {
    gram_model old = path->gram, *gram = &path->gram;
    if (size <= old.capacity) return 1;
    int64_t room = (fewer(more(2 * size, 64), fewer(path->whole.size, MOST_SLOTS)) + 7) / 16 * 16 + 8;
    int64_t stride = room + FACTOR_PADDING, *ids = allocate(path, (4 + GRAM_VECTORS) * room, sizeof *ids);
    double *matrix = allocate(path, room * room, sizeof *matrix), *scratch = allocate(path, room * room, sizeof *scratch);
    double *upper = allocate(path, stride * (stride + MOST_DROPPED), sizeof *upper);
    if (path->status == PQ_NO_MEMORY) return free(ids), free(matrix), free(scratch), free(upper), 0;
    gram->capacity = room, gram->matrix = matrix, gram->scratch = scratch, gram->factor.upper = upper, gram->factor.stride = stride;
    gram->ids = ids, gram->order = ids + room, gram->ranks = ids + 2 * room;
    gram->diagonal = (double *)(ids + 3 * room), gram->vectors = gram->diagonal + room;
    for (int64_t array = 0; old.size && array < 4; array++) memcpy(ids + array * room, old.ids + array * old.capacity, (size_t)old.size * 8);
    for (int64_t s = 0; s < old.size; s++) copy(old.size, gram_row(&old, s), matrix + s * room);
    for (int64_t i = 0; i < old.factor.size; i++) copy(old.factor.size - i, old.factor.upper + i * (old.factor.stride + 1), upper + i * (stride + 1));
    free(old.ids), free(old.matrix), free(old.scratch), free(old.factor.upper);
    return 1;
}

static void forget_gram(gram_model *gram) {
    truncate_factor(gram, 0);
    while (gram->size) gram->slots[gram->ids[--gram->size]] = -1;
}

/* Start again, from the curvature at the current point. */
static int begin_gram(pq_path *path, int64_t size) {
    gram_model *gram = &path->gram;
    int coupled = path->problem.loss == PQ_LOSS_SOFTMAX;
    if (!gram->slots) {
        gram->slots = allocate(path, path->whole.size, sizeof *gram->slots);
        gram->weights = allocate(path, (1 + coupled) * path->cells, sizeof *gram->weights);
        if (path->status == PQ_NO_MEMORY) return 0;
        memset(gram->slots, -1, (size_t)path->whole.size * sizeof *gram->slots);
        gram->shares = gram->weights + path->cells;
    }
    gram->lam = path->lam, gram->scale = 1, gram->age = 0, gram->waste = 0;
    if (path->problem.loss == PQ_LOSS_GRAM) return 1;
    int kept_long = path->problem.quadratic && path->problem.many_lams;
    gram->single = is_dense(path) && !coupled && !kept_long && !gram->needs_double && path->rows > 8 * size;
    const double *w = path->problem.design.weights, *h = path->now.curvature;
    for (int64_t first = 0; first < path->cells; first += path->rows)
        for (int64_t i = 0; i < path->rows; i++)
            gram->weights[first + i] = (coupled ? w[i] : 1) * h[first + i] + path->curvature_floor * w[i];
    if (coupled) copy(path->cells, h, gram->shares);
    return 1;
}

INLINE double damping_of(const gram_model *gram) { return gram->single ? SINGLE_DAMPING : DAMPING; }

static void set_diagonal(pq_path *path, int64_t first) {
    gram_model *gram = &path->gram;
    const subset *whole = &path->whole;
    for (int64_t s = first; s < gram->size; s++) {
        int64_t id = gram->ids[s];
        double least = LEAST_FLOOR * path->usual_curvature / (whole->units[id] * whole->units[id]);
        double ridge = whole->terms.l2 ? gram->lam * whole->terms.l2[id] : 0;
        gram->matrix[s * (gram->capacity + 1)] = larger(gram->diagonal[s], 0) * (1 + damping_of(gram)) + least + ridge;
    }
}

/* Mark in `keep` the coordinates of the working set that the next step may move. */
static int64_t mark_candidates(pq_path *path, double *entries) {
    const subset *s = &path->working;
    int64_t count = 0, sum = 0;
    for (int64_t j = 0; j < s->size; j++) {
        int near = fabs(s->gradient[j]) >= NEAR_THRESHOLD * s->terms.lam * s->terms.l1[j];
        path->keep[j] = (uint8_t)((s->x[j] != 0) | near);
        count += path->keep[j], sum += path->keep[j] * s->lines.sizes[j];
    }
    *entries = (double)sum;
    return count;
}

/* Reading tall dense columns again costs more than a few spare rows, so then all get a slot. */
static int give_slots(pq_path *path, int64_t candidates) {
    gram_model *gram = &path->gram;
    const subset *s = &path->working;
    int everyone = is_dense(path) && s->size <= fewer(MOST_SLOTS, 2 * candidates) && path->rows > 2 * s->size;
    int64_t known = gram->size, missing = 0, added = 0;
    for (int64_t j = 0; j < s->size; j++) {
        int lacks = !known || gram->slots[s->ids[j]] < 0;
        missing += lacks & path->keep[j], added += lacks & (everyone | path->keep[j]);
    }
    if (!missing) return 1;
    if (known && known + added > fewer(MOST_SLOTS, 2 * s->size + 32)) return forget_gram(gram), give_slots(path, candidates);
    if (!(known || begin_gram(path, added)) || !reserve_slots(path, known + added)) return 0;
    for (int64_t j = 0; j < s->size; j++)
        if ((everyone | path->keep[j]) && gram->slots[s->ids[j]] < 0)
            gram->ranks[gram->size] = -1, gram->ids[gram->slots[s->ids[j]] = gram->size++] = s->ids[j];
    compute_rows(path, known);
    for (int64_t slot = known; slot < gram->size; slot++) gram->diagonal[slot] = gram_row(gram, slot)[slot];
    set_diagonal(path, known);
    if (path->status != RUNNING) forget_gram(gram); /* its rows are unfinished */
    return path->status == RUNNING;
}

INLINE int gram_is_exact(const pq_path *path) {
    return path->problem.quadratic && !path->gram.single && (!path->working.terms.l2 || path->gram.lam == path->lam);
}

/* Renew the matrix once its staleness has cost as much as renewing it. For a quadratic loss, only
 * the ridge term goes stale. */
static void renew_if_due(pq_path *path, double size, double entries) {
    gram_model *gram = &path->gram;
    int ridge_only = path->problem.quadratic && !gram->single;
    int cheap = ridge_only && !gram_is_exact(path) && size <= SMALL_FACTOR;
    if (!gram->size || (!cheap && gram->waste < factor_cost(size) + (ridge_only ? 0 : gram_cost(path, size, entries)))) return;
    if (!ridge_only) return forget_gram(gram);
    gram->lam = path->lam, gram->scale = 1, gram->waste = 0;
    truncate_factor(gram, 0), set_diagonal(path, 0);
}

/* `fall` is the violation after a step over that before it. */
static void review_gram(pq_path *path, double fall) {
    gram_model *gram = &path->gram;
    if (gram_is_exact(path)) return;
    double size = (double)gram->factor.size, lost = clip(1 - log(fall + 1e-300) / log(FRESH_FALL), 0, 1);
    gram->waste += lost * (step_cost(path) + 3 * SOLVE_ENTRY * size * size);
    if (gram->single && path->problem.quadratic && gram->age > 2 && fall > 0.3) gram->needs_double = 1, gram->waste = INFINITY;
    gram->age++;
}

static double descend_groups_on_gram(pq_path *path, double tolerance) {
    gram_model *gram = &path->gram;
    subset *s = &path->working;
    for (int64_t i = 0; i < s->size; i++) {
        const double *row = gram_row(gram, gram->slots[s->ids[i]]);
        for (int64_t j = 0; j < s->size; j++) gram->scratch[i * s->size + j] = gram->scale * row[gram->slots[s->ids[j]]];
    }
    pq_form form = {.matrix = gram->scratch};
    pq_schedule schedule = {PQ_CYCLIC, MOST_GROUP_SWEEPS, tolerance, 1, 1, 0};
    if (pq_descend_groups(&form, &s->groups, s->x, s->gradient, &schedule, s->target) < 0) return halt(path, PQ_NO_MEMORY);
    double *step = s->work[0], curvature = 0;
    for (int64_t j = 0; j < s->size; j++) step[j] = s->target[j] - s->x[j];
    for (int64_t j = 0; j < s->size; j++) curvature += step[j] == 0 ? 0 : step[j] * dot(s->size, gram->scratch + j * s->size, step);
    return curvature / gram->scale;
}

/* Leaves the answer in working.target. Returns the matrix's curvature along the step. */
static double descend_on_gram(pq_path *path, double goal) {
    gram_model *gram = &path->gram;
    subset *s = &path->working;
    subproblem p = subproblem_of(path);
    double inverse = 1 / gram->scale, *first_slope = s->work[0], curvature = 0;
    for (int64_t j = 0; j < s->size; j++) {
        if (!path->keep[j]) continue;
        int64_t slot = p.members[p.count++] = gram->slots[s->ids[j]];
        term t = term_at(&s->terms, j);
        p.terms[slot] = (term){t.l1 * inverse, 0, t.lower, t.upper}, p.u[slot] = s->x[j], p.units[slot] = s->units[j];
        p.slope[slot] = first_slope[j] = (s->gradient[j] + t.l2 * s->x[j]) * inverse;
    }
    solve_on_supports(&p, goal * inverse, damping_of(gram));
    for (int64_t j = 0, c = 0; j < s->size; j++) {
        s->target[j] = s->x[j];
        if (!path->keep[j]) continue;
        int64_t slot = p.members[c++];
        s->target[j] = clip(p.u[slot], p.terms[slot].lower, p.terms[slot].upper);
        curvature += (s->target[j] - s->x[j]) * (p.slope[slot] - first_slope[j]);
    }
    return curvature;
}
