/* The subproblem on a Gram matrix: exact solves on the support, whose factor follows it. */
#pragma once
#include "path/costs.h"

#define GRAM_VECTORS 18
#define EAGER_ROUNDS 6 /* after these, coordinates enter only at the optimum of the support */

/* All by slot. Only the members' entries mean anything. */
typedef struct {
    pq_path *path;
    gram_model *gram;
    int64_t count, *members;
    term *terms;              /* with no l2, which is in the matrix */
    double *u, *slope, *units;
    double *tilt, *direction, *bent, *least, *solved, *times;
    uint8_t *wanted, *blocked;
} subproblem;

static subproblem subproblem_of(pq_path *path) {
    gram_model *gram = &path->gram;
    int64_t room = gram->capacity;
    double *v = gram->vectors;
    subproblem p = {path, gram, 0, (int64_t *)v, (term *)(v + room), v + 5 * room, v + 6 * room, v + 7 * room,
                    v + 8 * room, v + 9 * room, v + 10 * room, v + 11 * room, v + 12 * room, v + 13 * room,
                    (uint8_t *)(v + 14 * room), (uint8_t *)(v + 15 * room)};
    clear(3 * room, p.u), memset(p.blocked, 0, (size_t)gram->size);
    return p;
}

INLINE const double *gram_row(const gram_model *gram, int64_t slot) { return gram->matrix + slot * gram->capacity; }

static double sweep_gram(subproblem *p, int64_t *changes) {
    double violation = 0;
    *changes = 0;
    for (int64_t c = 0; c < p->count; c++) {
        int64_t s = p->members[c];
        const double *row = gram_row(p->gram, s);
        double old = p->u[s], new = p->u[s] = term_minimiser(p->terms[s], old, p->slope[s], row[s]);
        if (new == old) continue;
        violation = larger(violation, fabs(new - old) * row[s] * p->units[s]), *changes += !(new * old > 0);
        axpy(p->gram->size, new - old, row, p->slope);
    }
    return violation;
}

static void truncate_factor(gram_model *gram, int64_t size) {
    while (gram->factor.size > size) gram->ranks[gram->order[--gram->factor.size]] = -1;
}

static void drop_unwanted(subproblem *p) {
    gram_model *gram = p->gram;
    while (gram->factor.size && !p->wanted[gram->order[gram->factor.size - 1]]) truncate_factor(gram, gram->factor.size - 1);
    int64_t dropped[MOST_DROPPED + 1], count = 0, size = gram->factor.size, kept = 0;
    for (int64_t i = 0; i < size; i++) {
        if (p->wanted[gram->order[i]]) continue;
        if (count == MOST_DROPPED) return truncate_factor(gram, dropped[0]);
        dropped[count++] = i;
    }
    if (!count) return;
    dropped[count] = size;
    factor_drop(&gram->factor, dropped, count);
    for (int64_t i = 0; i < size; i++) {
        int64_t s = gram->order[i];
        if (p->wanted[s]) gram->order[gram->ranks[s] = kept++] = s;
        else gram->ranks[s] = -1;
    }
}

static void add_wanted(subproblem *p, double damping) {
    gram_model *gram = p->gram;
    factor *f = &gram->factor;
    int64_t known = f->size;
    for (int entering = 0; entering < 2; entering++) /* these come last, where they are cheap to drop */
        for (int64_t c = 0; c < p->count; c++) {
            int64_t s = p->members[c];
            if (!p->wanted[s] || gram->ranks[s] >= 0 || (!entering && p->u[s] == 0)) continue;
            p->least[f->size] = damping * gram_row(gram, s)[s];
            gram->order[gram->ranks[s] = f->size++] = s;
        }
    if (f->size == known) return;
    for (int64_t i = 0; i < f->size; i++) {
        const double *row = gram_row(gram, gram->order[i]);
        for (int64_t j = more(i, known); j < f->size; j++) f->upper[i * f->stride + j] = row[gram->order[j]];
    }
    factor_extend(f, known, p->least);
}

/* Newton's direction on the factor's coordinates, the matrix times it, and when each meets a kink. */
static void newton_direction(subproblem *p) {
    gram_model *gram = p->gram;
    clear(gram->size, p->direction), clear(gram->size, p->tilt), clear(gram->size, p->bent);
    for (int64_t i = 0; i < gram->factor.size; i++) {
        int64_t s = gram->order[i];
        p->tilt[s] = piece_at(p->terms[s], p->u[s], -p->slope[s]).tilt;
        p->solved[i] = p->bent[s] = -(p->slope[s] + p->tilt[s]);
    }
    factor_solve(&gram->factor, p->solved);
    for (int64_t i = 0; i < gram->factor.size; i++) {
        int64_t s = gram->order[i];
        piece on = piece_at(p->terms[s], p->u[s], p->tilt[s]);
        double d = p->direction[s] = p->solved[i];
        p->times[i] = d == 0 ? INFINITY : ((d > 0 ? on.high : on.low) - p->u[s]) / d;
    }
    for (int64_t c = 0; c < p->count; c++)
        if (gram->ranks[p->members[c]] < 0) p->bent[p->members[c]] = dot(gram->size, gram_row(gram, p->members[c]), p->direction);
}

/* Follow the direction to the first minimum, leaving each coordinate at the kink that it meets.
 * Returns how many did. */
static int64_t search_breakpoints(subproblem *p) {
    gram_model *gram = p->gram;
    int64_t size = gram->size, met = 0;
    for (double t = 0;; met++) {
        int64_t first = 0;
        for (int64_t i = 1; i < gram->factor.size; i++) first = p->times[i] < p->times[first] ? i : first;
        double fall = -dot(size, p->direction, p->slope) - dot(size, p->direction, p->tilt);
        double curvature = dot(size, p->direction, p->bent), wait = larger(p->times[first] - t, 0);
        double length = fall > 0 ? smaller(curvature > 0 ? fall / curvature : INFINITY, 1 - t) : 0;
        int meets = wait <= length;
        if (meets) length = wait;
        if (length > 0) axpy(size, length, p->direction, p->u), axpy(size, length, p->bent, p->slope), t += length;
        if (!meets) return met;
        int64_t s = gram->order[first];
        piece on = piece_at(p->terms[s], 0, p->tilt[s]);
        p->u[s] = p->direction[s] > 0 ? on.high : on.low;
        axpy(size, -p->direction[s], gram_row(gram, s), p->bent);
        p->direction[s] = 0, p->times[first] = INFINITY, p->blocked[s] = 1;
    }
}

/* Mark what the factor should hold. Returns the violation. */
static double choose_support(subproblem *p, int admit, double goal) {
    double violation = 0;
    memset(p->wanted, 0, (size_t)p->gram->size);
    for (int64_t c = 0; c < p->count; c++) {
        int64_t s = p->members[c];
        term t = p->terms[s];
        p->u[s] = clip(p->u[s], t.lower, t.upper); /* against rounding */
        double fall = fall_from(t, p->u[s], p->slope[s]) * p->units[s];
        p->wanted[s] = between_kinks(t, p->u[s]) || (admit && !p->blocked[s] && fall > goal / 2);
        violation = larger(violation, fall), p->blocked[s] = 0;
    }
    return violation;
}

/* Far from the support, sweeps sort out the signs for less than a factor would cost. Returns
 * whether they have met the goal. */
static int sweep_while_cheaper(subproblem *p, double goal) {
    double count = (double)p->count, each = SOLVE_ENTRY * count * (double)p->gram->size;
    double budget = (factor_cost(count) - factor_cost((double)p->gram->factor.size)) / 2;
    for (int64_t changes = 1; running(p->path); budget -= each) {
        if (sweep_gram(p, &changes) <= goal) return 1;
        if (budget < each || !changes) break;
    }
    return 0;
}

static void solve_on_supports(subproblem *p, double goal, double damping) {
    int64_t entering = 0, met = 0;
    for (int64_t c = 0; c < p->count; c++) {
        int64_t s = p->members[c];
        entering += !between_kinks(p->terms[s], p->u[s]) && fall_from(p->terms[s], p->u[s], p->slope[s]) > 0;
    }
    if (entering > 4 + p->count / 8 && sweep_while_cheaper(p, goal)) return;
    for (int64_t round = 0; round < 50 + p->count && running(p->path); round++) {
        if (choose_support(p, !met || round < EAGER_ROUNDS, goal) <= goal && round) return;
        drop_unwanted(p), add_wanted(p, damping);
        if (!p->gram->factor.size) return;
        newton_direction(p);
        met = search_breakpoints(p);
    }
}
