/* Newton steps on the slots where the penalty is smooth, for a dense form. Sweeps crawl when
 * groups are correlated with each other; these do not. */
#pragma once
#include "simd/cholesky.h"
#include "simd/group_blocks.h"

#define LARGEST_GROUP_FACE 2000 /* factorising more would hold up Ctrl-C */

typedef struct {
    cholesky factor;
    int64_t *members; /* the slot at each position of the factor */
    char *smooth;     /* the rest are by slot */
    double *residual, *direction, *step, *trial;
} group_face;

/* Counts the smooth slots and, unless `f` is NULL, marks them and finds minus their gradient. */
static int64_t survey(const sweeper *s, group_face *f) {
    int64_t count = 0;
    for (const block *b = s->blocks; b < s->blocks + s->count; b++) {
        const group *g = &b->group;
        double norm = group_norm(g, s->state + b->start);
        for (int64_t i = 0, slot = b->start; i < g->size; i++, slot++) {
            double u = s->state[slot], l1 = g->lam * g->l1[i];
            int smooth = (norm > 0 || g->weight == 0) && (u != 0 || l1 == 0);
            count += smooth;
            if (!f || !(f->smooth[slot] = (char)smooth)) continue;
            double slope = s->gradient[slot] + s->state[s->slots + s->index[slot]] + copysign(l1, u);
            if (g->weight > 0) slope += g->weight * g->scale[i] * (g->scale[i] * u / norm);
            f->residual[slot] = -slope;
        }
    }
    return count;
}

static void factorise_face(sweeper *s, group_face *f) {
    int64_t size = 0, stride = f->factor.stride;
    for (int64_t slot = 0; slot < s->slots; slot++)
        if (f->smooth[slot]) f->members[size++] = slot;
    for (int64_t p = 0; p < size; p++) {
        const double *row = s->matrix + s->index[f->members[p]] * s->width;
        for (int64_t q = p; q < size; q++) f->factor.upper[p * stride + q] = row[s->index[f->members[q]]];
    }
    int64_t end = 0;
    for (const block *b = s->blocks; b < s->blocks + s->count; b++) {
        const double *u = s->state + b->start, *scale = b->group.scale;
        int64_t begin = end;
        while (end < size && f->members[end] < b->start + b->group.size) end++;
        double norm = group_norm(&b->group, u);
        for (int64_t p = begin; p < end && b->group.weight > 0; p++)
            for (int64_t q = p; q < end; q++) {
                int64_t i = f->members[p] - b->start, j = f->members[q] - b->start;
                double across = (i == j) - (scale[i] * u[i] / norm) * (scale[j] * u[j] / norm);
                double bend = b->group.weight * scale[i] * (scale[j] / norm) * across;
                f->factor.upper[p * stride + q] += smaller(bend, FROZEN);
            }
    }
    f->factor.size = size;
    factorise(&f->factor, f->step);
    s->work += (double)size * size * (size / 6.0 + 8);
}

/* Go `length` along the direction, leaving at zero each slot that would change sign and each group
 * that would pass its origin. Returns the least length at which one of them does. */
static double place_trial(sweeper *s, group_face *f, double length) {
    double nearest = INFINITY;
    for (const block *b = s->blocks; b < s->blocks + s->count; b++) {
        const group *g = &b->group;
        const double *u = s->state + b->start, *d = f->direction + b->start;
        double norm = group_norm(g, u), inward = 0;
        for (int64_t i = 0; i < g->size && g->weight > 0 && norm > 0; i++)
            inward -= g->scale[i] * d[i] * (g->scale[i] * u[i] / norm);
        for (int64_t i = 0; i < g->size; i++) {
            double limit = inward > 0 ? norm / inward : INFINITY;
            if (g->lam * g->l1[i] > 0 && u[i] * d[i] < 0) limit = smaller(limit, -u[i] / d[i]);
            nearest = smaller(nearest, limit);
            f->trial[b->start + i] = length < limit ? u[i] + length * d[i] : 0;
        }
    }
    for (int64_t slot = 0; slot < s->slots; slot++) f->step[slot] = f->trial[slot] - s->state[slot];
    memcpy(f->trial + s->slots, s->state + s->slots, (size_t)s->width * sizeof(double));
    add_image(s, 0, s->slots, f->step, f->trial + s->slots);
    return nearest;
}

/* One step with the factor at hand. Returns how far the model fell. */
static double face_step(sweeper *s, group_face *f) {
    int64_t size = f->factor.size;
    for (int64_t p = 0; p < size; p++) f->step[p] = f->residual[f->members[p]];
    solve_forward(&f->factor, f->step);
    solve_backward(&f->factor, f->step);
    s->work += 2.0 * size * size;
    memset(f->direction, 0, (size_t)s->slots * sizeof(double));
    for (int64_t p = 0; p < size; p++) f->direction[f->members[p]] = f->step[p];
    double length = 1;
    for (int tries = 0; tries < 8 && s->work < WORK_LIMIT * 2; tries++) {
        double nearest = place_trial(s, f, length), change = model_change(s, f->trial);
        if (change < 0) {
            memcpy(s->state, f->trial, (size_t)(s->slots + s->width) * sizeof(double));
            return -change;
        }
        length = nearest < length && (tries || nearest > length / 4) ? nearest : length / 4;
    }
    return 0;
}

/* Factorise once, and step while that pays. Returns -1 when memory runs out. */
static int newton_steps(sweeper *s, int64_t smooth) {
    size_t slots = (size_t)s->slots, room = (size_t)smooth;
    double *space = malloc((room * room + 4 * slots + (size_t)s->width) * sizeof *space);
    group_face f = {{space, 0, smooth}, malloc(slots * sizeof(int64_t)), malloc(slots), 0, 0, 0, 0};
    int failed = !space || !f.members || !f.smooth;
    if (!failed) {
        f.residual = space + room * room, f.direction = f.residual + slots;
        f.step = f.direction + slots, f.trial = f.step + slots;
        survey(s, &f);
        factorise_face(s, &f);
        double last = INFINITY, fallen = 0;
        for (int round = 0; round < 100 && s->work < WORK_LIMIT * 2; round++) {
            double fall = face_step(s, &f);
            int64_t size = f.factor.size;
            survey(s, &f);
            for (int64_t p = size - 1; p >= 0 && s->work < WORK_LIMIT * 2; p--) {
                if (f.smooth[f.members[p]]) continue;
                remove_variable(&f.factor, p);
                memmove(f.members + p, f.members + p + 1, (size_t)(f.factor.size - p) * sizeof(int64_t));
                s->work += 2.0 * size * (size - p);
            }
            fallen += fall;
            int same = f.factor.size == size;
            if (same && !(fall > 1e-8 * fallen && fall < last / 2)) break;
            last = same ? fall : INFINITY;
        }
    }
    free(space), free(f.members), free(f.smooth);
    return -failed;
}
