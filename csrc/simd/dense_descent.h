/* Coordinate descent on a dense form, with a direct finish.
 *
 * Sweeps find the signs quickly, then crawl on correlated columns. Once they have cost about as
 * much as a factorisation, an active-set method takes over: solve exactly on the current face,
 * drop whatever reaches zero or a bound on the way, and sweep once to let others in. */
#pragma once
#include "schedule.h"
#include "simd/cholesky.h"

#define LARGEST_FACE 2500 /* factorising more would hold up Ctrl-C */
#define CHEAP_FACE 100    /* below this, an exact answer costs less than an outer iteration */

typedef struct {
    const double *matrix;
    const pq_terms *terms;
    int64_t size;
    double *u, *slope; /* slope is the gradient of the quadratic at u */
    int64_t *list, *visits, count;
    int order;
    uint64_t random;
    double work;
} descent;

typedef struct {
    cholesky factor;
    int64_t *members; /* the coordinate at each position of the factor */
    char *is_member;
    double *residual, *direction, *origin;
} face;

INLINE void move_to(descent *d, int64_t j, double value) {
    axpy(d->size, value - d->u[j], d->matrix + j * d->size, d->slope);
    d->u[j] = value;
    d->work += (double)d->size + 60;
}

static double dense_sweep(descent *d) {
    double moved = 0;
    plan_sweep(d->order, &d->random, d->count, d->visits);
    for (int64_t i = 0; i < d->count; i++) {
        int64_t j = d->list[d->visits[i]];
        double curvature = d->matrix[j * d->size + j];
        double next = term_minimiser(term_at(d->terms, j), d->u[j], d->slope[j], curvature);
        if (next == d->u[j]) continue;
        moved += curvature * (next - d->u[j]) * (next - d->u[j]);
        move_to(d, j, next);
    }
    d->work += 10.0 * d->count;
    return moved;
}

/* Whether the penalty is differentiable at coordinate j. */
INLINE int is_smooth(const descent *d, int64_t j) {
    term t = term_at(d->terms, j);
    return (d->u[j] != 0 || t.l1 == 0) && d->u[j] > t.lower && d->u[j] < t.upper;
}

static int64_t face_size(const descent *d) {
    int64_t size = 0;
    for (int64_t i = 0; i < d->count; i++) size += is_smooth(d, d->list[i]);
    return size;
}

static void leave_face(face *f, int64_t position) {
    size_t after = (size_t)(f->factor.size - position - 1);
    f->is_member[f->members[position]] = 0;
    memmove(f->members + position, f->members + position + 1, after * sizeof *f->members);
    memmove(f->residual + position, f->residual + position + 1, after * sizeof *f->residual);
    remove_variable(&f->factor, position);
}

/* Make the factor match the smooth coordinates. Returns how many joined or left. */
static int64_t update_face(descent *d, face *f) {
    cholesky *factor = &f->factor;
    int64_t changes = 0;
    for (int64_t p = factor->size - 1; p >= 0; p--)
        if (!is_smooth(d, f->members[p])) leave_face(f, p), changes++;
    int64_t size = factor->size;
    for (int64_t i = 0; i < d->count && size < factor->stride; i++) {
        int64_t j = d->list[i];
        if (!f->is_member[j] && is_smooth(d, j)) f->is_member[j] = 1, f->members[size++] = j;
    }
    changes += size - factor->size;
    int afresh = 4 * (size - factor->size) > size;
    for (int64_t p = afresh ? 0 : factor->size; p < size; p++) {
        int64_t j = f->members[p];
        const double *row = d->matrix + j * d->size;
        double diagonal = row[j] + term_at(d->terms, j).l2;
        if (afresh) {
            double *target = factor->upper + p * factor->stride;
            for (int64_t q = p + 1; q < size; q++) target[q] = row[f->members[q]];
            target[p] = diagonal;
        } else {
            for (int64_t q = 0; q < p; q++) f->direction[q] = row[f->members[q]];
            append_variable(factor, f->direction, diagonal);
        }
    }
    factor->size = size;
    if (afresh) factorise(factor, f->direction);
    d->work += (double)size * size * (afresh ? size / 6.0 : changes);
    return changes;
}

/* The nearest kink or bound in the direction of travel. */
INLINE double barrier(term t, double u, double direction) {
    if (direction > 0) return u < 0 && t.l1 > 0 ? smaller(0, t.upper) : t.upper;
    return u > 0 && t.l1 > 0 ? larger(0, t.lower) : t.lower;
}

static void minimise_on_face(descent *d, face *f) {
    memcpy(f->origin, d->u, (size_t)d->size * sizeof *d->u);
    for (int64_t p = 0; p < f->factor.size; p++) {
        int64_t j = f->members[p];
        term t = term_at(d->terms, j);
        f->residual[p] = -(d->slope[j] + t.l2 * d->u[j] + copysign(t.l1, d->u[j]));
    }
    while (f->factor.size && d->work < WORK_LIMIT * 2) {
        int64_t size = f->factor.size, blocker = -1;
        memcpy(f->direction, f->residual, (size_t)size * sizeof *f->direction);
        solve_forward(&f->factor, f->direction);
        solve_backward(&f->factor, f->direction);
        d->work += 2.0 * size * size;
        double length = 1, stop = 0;
        for (int64_t p = 0; p < size; p++) {
            int64_t j = f->members[p];
            double limit = barrier(term_at(d->terms, j), d->u[j], f->direction[p]);
            if (fabs(limit - d->u[j]) < length * fabs(f->direction[p]))
                length = fabs((limit - d->u[j]) / f->direction[p]), blocker = p, stop = limit;
        }
        for (int64_t p = 0; p < size; p++) {
            int64_t j = f->members[p];
            term t = term_at(d->terms, j);
            double limit = barrier(t, d->u[j], f->direction[p]);
            double next = d->u[j] + length * f->direction[p];
            d->u[j] = f->direction[p] > 0 ? smaller(next, limit) : larger(next, limit);
            f->residual[p] *= 1 - length;
        }
        if (blocker < 0) break;
        d->u[f->members[blocker]] = stop;
        for (int64_t p = size - 1; p >= 0; p--)
            if (!is_smooth(d, f->members[p])) leave_face(f, p);
    }
    for (int64_t j = 0; j < d->size; j++) {
        double reached = d->u[j];
        if (reached != f->origin[j]) d->u[j] = f->origin[j], move_to(d, j, reached);
    }
}

static int finish_directly(descent *d, double enough) {
    size_t size = (size_t)d->size, room = d->count < LARGEST_FACE ? (size_t)d->count : LARGEST_FACE;
    double *space = malloc((room * room + 2 * room + size) * sizeof *space);
    face f = {.factor = {space, 0, (int64_t)room},
              .members = malloc((room + 1) * sizeof *f.members),
              .is_member = calloc(size, 1)};
    int failed = !space || !f.members || !f.is_member;
    if (!failed) {
        f.residual = space + room * room, f.direction = f.residual + room, f.origin = f.direction + room;
        memset(f.residual, 0, room * sizeof *f.residual);
        /* Uniform draws could miss the one coordinate that wants to join. */
        d->order = PQ_CYCLIC;
        for (int64_t i = 0; i < d->count; i++) d->visits[i] = i;
        for (int round = 0; round < 100 && d->work < WORK_LIMIT * 2; round++) {
            if (!update_face(d, &f) && round) break;
            minimise_on_face(d, &f);
            if (!(dense_sweep(d) > enough)) break;
        }
    }
    free(space), free(f.members), free(f.is_member);
    return failed;
}

static int64_t descend_dense(const double *matrix, const pq_terms *terms, const double *center,
                             const double *gradient, const pq_schedule *schedule, double *u) {
    size_t size = (size_t)terms->size;
    descent d = {matrix, terms, terms->size, u, malloc((size + 1) * sizeof(double)),
                 malloc((2 * size + 1) * sizeof(int64_t)), NULL, 0, schedule->order, schedule->seed, 0};
    int64_t sweeps = -1;
    if (!d.slope || !d.list) goto done;
    d.visits = d.list + size;
    d.count = list_coordinates(terms, center, gradient, schedule->free_only, d.list, u);
    memcpy(d.slope, gradient, size * sizeof *gradient);
    for (int64_t i = 0; i < d.count; i++) {
        int64_t j = d.list[d.visits[i] = i];
        if (u[j] != center[j]) axpy(d.size, u[j] - center[j], matrix + j * d.size, d.slope);
    }

    double first = 0;
    for (sweeps = 0; sweeps < schedule->sweeps;) {
        double moved = dense_sweep(&d);
        if (first == 0) first = moved;
        sweeps++;
        int settled = !(moved > schedule->tolerance * schedule->tolerance * first) &&
                      (moved > 0 || d.order != PQ_UNIFORM);
        if (schedule->finish && moved > 0) {
            double free = (double)face_size(&d);
            int due = settled ? free <= CHEAP_FACE : d.work > free * free * (free / 24 + 4);
            if (due && free <= LARGEST_FACE) {
                if (finish_directly(&d, 1e-16 * first)) sweeps = -1;
                break;
            }
        }
        if (settled || (schedule->tolerance > 0 && d.work > WORK_LIMIT)) break;
    }
done:
    free(d.slope), free(d.list);
    return sweeps;
}
