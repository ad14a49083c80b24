/* The state of block coordinate descent, and the step on one block. */
#pragma once
#include "group.h"
#include "schedule.h"
#include "simd/vector.h"

#define LARGEST_ROTATED 128
#define MOST_BLOCK_STEPS 8

typedef struct {
    group group;
    int64_t start;    /* its first slot */
    double stiffness; /* the multiple of the diagonal that steps are taken with */
    /* Dense forms only: H on the block in the coordinates of `basis`, which is NULL for I. */
    double *matrix, *basis;
    int64_t steps;
} block;

/* The coordinates to visit are packed into slots, block after block. A state is the value of each
 * slot, followed by the image of the step d from the center: H d, or else factors d. */
typedef struct {
    const double *matrix;
    block *blocks;
    int64_t count, slots, width;
    int64_t *index; /* each slot's coordinate */
    double *center, *gradient, *seed, *diagonal;
    double *rows, *signs; /* each slot's factors, `width` apart */
    double *state, *scratch, *arena;
    double work;
} sweeper;

/* image += H step, or factors step, for slots from `start`. */
static void add_image(sweeper *s, int64_t start, int64_t count, const double *step,
                      double *restrict image) {
    int64_t width = s->width, held = 0;
    const double *row[4];
    double c[4];
    for (int64_t i = 0; i < count; i++) {
        if (step[i] == 0) continue;
        row[held] = s->matrix ? s->matrix + s->index[start + i] * width : s->rows + (start + i) * width;
        c[held++] = step[i];
        s->work += 2.0 * width; /* limited by memory, not arithmetic */
        if (held < 4) continue;
        for (int64_t j = 0; j < width; j++)
            image[j] += c[0] * row[0][j] + c[1] * row[1][j] + c[2] * row[2][j] + c[3] * row[3][j];
        held = 0;
    }
    for (int64_t r = 0; r < held; r++) axpy(width, c[r], row[r], image);
}

/* The model at the state `to`, less the model at the current state. */
static double model_change(sweeper *s, const double *to) {
    const double *from = s->state, *before = from + s->slots, *after = to + s->slots;
    double change = 0;
    for (int64_t i = 0; i < s->slots; i++) {
        double bend = s->matrix ? (before[s->index[i]] + after[s->index[i]]) / 2
                                : s->seed[i] * ((from[i] - s->center[i]) + (to[i] - s->center[i])) / 2;
        change += (to[i] - from[i]) * (s->gradient[i] + bend);
    }
    for (int64_t r = 0; !s->matrix && r < s->width; r++)
        change += s->signs[r] * (after[r] - before[r]) * (after[r] + before[r]) / 2;
    for (block *b = s->blocks; b < s->blocks + s->count; b++)
        change += group_change(&b->group, from + b->start, to + b->start);
    s->work += 60.0 * s->slots;
    return change;
}

/* A proximal step from u to `next`, in the metric stiffness * diagonal. Returns its squared length
 * in the metric of the diagonal. It descends if the true curvature is under twice the metric's. */
INLINE double propose(sweeper *s, const block *b, const double *diagonal, int64_t stride,
                      const double *u, const double *slope, double *next, double *step) {
    int64_t size = b->group.size;
    double *metric = s->scratch, length = 0;
    for (int64_t i = 0; i < size; i++) {
        metric[i] = b->stiffness * diagonal[i * stride];
        next[i] = metric[i] * u[i] - slope[i];
    }
    group_minimiser(&b->group, metric, group_norm(&b->group, u), next, step);
    for (int64_t i = 0; i < size; i++) {
        step[i] = next[i] - u[i];
        length += diagonal[i * stride] * step[i] * step[i];
    }
    s->work += 100.0 * size + 400;
    return length;
}

/* The low-rank part is spread over all blocks, so the diagonal is a good metric for one. */
static double low_rank_block_step(sweeper *s, block *b) {
    int64_t size = b->group.size, start = b->start, width = s->width;
    double *u = s->state + start, *image = s->state + s->slots, *seed = s->seed + start;
    double *slope = s->scratch + size, *next = slope + size, *step = next + size, *move = step + size;
    for (int64_t r = 0; r < width; r++) move[r] = s->signs[r] * image[r];
    for (int64_t i = 0; i < size; i++) {
        const double *row = s->rows + (start + i) * width;
        vec sum = {0};
        for (int64_t r = 0; r < width; r += LANES) sum += load(row + r) * load(move + r);
        slope[i] = s->gradient[start + i] + seed[i] * (u[i] - s->center[start + i]) + total(sum);
    }
    s->work += 2.0 * size * width;
    for (;;) {
        double length = propose(s, b, s->diagonal + start, 1, u, slope, next, step), curvature = 0;
        if (!(length > 0)) return 0;
        for (int64_t r = 0; r < width; r += LANES) {
            vec sum = {0};
            for (int64_t i = 0; i < size; i++) sum += step[i] * load(s->rows + (start + i) * width + r);
            store(move + r, sum);
            curvature += total(load(s->signs + r) * sum * sum);
        }
        for (int64_t i = 0; i < size; i++) curvature += seed[i] * step[i] * step[i];
        if (curvature > 1.5 * b->stiffness * length) {
            b->stiffness = curvature / length;
            continue;
        }
        for (int64_t r = 0; r < width; r++) image[r] += move[r];
        for (int64_t i = 0; i < size; i++) u[i] = next[i];
        return length;
    }
}

INLINE void rotate_rows(int64_t size, double *restrict p, double *restrict q, double c, double s) {
    for (int64_t i = 0; i < size; i++) {
        double held = p[i];
        p[i] = c * held - s * q[i], q[i] = s * held + c * q[i];
    }
}

/* Jacobi's method, which stays accurate for badly scaled columns. The steps need only a dominant
 * diagonal, so it stops there. */
static void diagonalise(sweeper *s, block *b) {
    int64_t size = b->group.size;
    double *a = b->matrix, *basis = b->basis = a + size * size, small = 0.1 / (double)size;
    for (int64_t i = 0; i < size * size; i++) basis[i] = 0;
    for (int64_t i = 0; i < size; i++) basis[i * size + i] = 1;
    for (int round = 0, rotated = 1; rotated && round < 12; round++) {
        rotated = 0;
        for (int64_t p = 0; p < size; p++)
            for (int64_t q = p + 1; q < size; q++) {
                double pp = a[p * size + p], qq = a[q * size + q], pq = a[p * size + q];
                if (!(fabs(pq) > small * sqrt(pp) * sqrt(qq))) continue;
                double half = (qq - pp) / 2, t = pq / (half + copysign(hypot(half, pq), half));
                double cosine = 1 / sqrt(1 + t * t);
                rotate_rows(size, a + p * size, a + q * size, cosine, t * cosine);
                rotate_rows(size, basis + p * size, basis + q * size, cosine, t * cosine);
                a[p * size + p] = larger(pp - t * pq, 1e-15 * pp);
                a[q * size + q] = larger(qq + t * pq, 1e-15 * qq);
                a[p * size + q] = a[q * size + p] = 0;
                for (int64_t i = 0; i < size; i++)
                    a[i * size + p] = a[p * size + i], a[i * size + q] = a[q * size + i];
                rotated = 1, s->work += 16.0 * size + 200;
            }
    }
    b->stiffness = 1;
}

/* Only a plain Euclidean norm is the same in every basis. */
static int is_rotatable(const group *g) {
    for (int64_t i = 0; i < g->size; i++)
        if (g->l1[i] != 0 || g->scale[i] != g->scale[0]) return 0;
    return g->size > 1 && g->size <= LARGEST_ROTATED;
}

/* Minimise over the block with steps that touch only its own matrix. Once those have cost about
 * as much as its eigenvectors do, change to that basis, in which one step is nearly exact. */
static double dense_block_step(sweeper *s, block *b) {
    int64_t size = b->group.size, *index = s->index + b->start, active = 0;
    double *u = s->state + b->start, *image = s->state + s->slots;
    double *slope = s->scratch + size, *v = slope + size, *next = v + size, *step = next + size;
    double *product = step + size, first = 0;
    for (int64_t i = 0; i < size; i++) {
        product[i] = s->gradient[b->start + i] + image[index[i]];
        active |= u[i] != 0;
    }
    s->work += 20.0 * size;
    if (!active && stays_zero(&b->group, product)) return 0;
    if (!b->matrix) {
        b->matrix = s->arena, s->arena += (size > LARGEST_ROTATED ? 1 : 2) * size * size;
        for (int64_t i = 0; i < size; i++)
            for (int64_t j = 0; j < size; j++)
                b->matrix[i * size + j] = s->matrix[index[i] * s->width + index[j]];
    }
    if (!b->basis && b->steps > size && s->work < WORK_LIMIT && is_rotatable(&b->group))
        diagonalise(s, b);
    for (int64_t i = 0; i < size; i++) {
        v[i] = b->basis ? dot(size, b->basis + i * size, u) : u[i];
        slope[i] = b->basis ? dot(size, b->basis + i * size, product) : product[i];
    }

    for (int taken = 0; taken < MOST_BLOCK_STEPS && (!taken || s->work < WORK_LIMIT); b->steps++) {
        double length = propose(s, b, b->matrix, size + 1, v, slope, next, step);
        if (!(length > 0)) break;
        for (int64_t i = 0; i < size; i++) product[i] = 0;
        add_rows(size, size, step, b->matrix, size, product);
        s->work += (double)size * size;
        double observed = dot(size, step, product) / length, used = b->stiffness;
        if (!b->basis || observed > 1.5 * used) b->stiffness = larger(observed, used / 8);
        if (observed > 1.5 * used) continue;
        for (int64_t i = 0; i < size; i++) v[i] = next[i], slope[i] += product[i];
        if (!taken++) first = length * used * used;
        if (b->basis || size == 1 || length * used * used < 0.01 * first) break;
    }
    if (first == 0) return 0;

    if (b->basis) {
        for (int64_t i = 0; i < size; i++) next[i] = 0;
        add_rows(size, size, v, b->basis, size, next);
        v = next;
    }
    double moved = 0;
    for (int64_t i = 0; i < size; i++) {
        step[i] = v[i] - u[i], u[i] = v[i];
        moved += s->diagonal[b->start + i] * step[i] * step[i];
    }
    add_image(s, b->start, size, step, image);
    return moved;
}
