/* Block coordinate descent for a penalty with groups, on a dense or a low-rank form. With
 * `finish`, Anderson extrapolation speeds up the sweeps, and Newton steps do on a dense form. */
#pragma once
#include "simd/group_newton.h"

#define REMEMBERED 5 /* sweeps between extrapolations */

/* Lay out the blocks to visit, at the center. */
static void pack_blocks(sweeper *s, const pq_form *form, const pq_groups *groups,
                        const double *center, const double *gradient, int free_only) {
    for (int64_t index = 0; index < groups->count; index++) {
        group g = group_at(groups, index);
        int active = !free_only || g.weight == 0;
        for (int64_t i = 0, slot = s->slots; i < g.size; i++, slot++) {
            int64_t j = s->index[slot] = g.members[i];
            s->gradient[slot] = gradient[j];
            active |= (s->state[slot] = s->center[slot] = center[j]) != 0;
        }
        if (!active && stays_zero(&g, s->gradient + s->slots)) continue;
        s->blocks[s->count++] = (block){.group = g, .start = s->slots, .stiffness = 1};
        s->slots += g.size;
    }
    memset(s->state + s->slots, 0, (size_t)s->width * sizeof(double));
    if (form->matrix) {
        for (int64_t slot = 0; slot < s->slots; slot++)
            s->diagonal[slot] = form->matrix[s->index[slot] * (s->width + 1)];
        return;
    }
    for (int64_t r = 0; r < s->width; r++) s->signs[r] = r < form->rank ? form->signs[r] : 0;
    for (int64_t slot = 0; slot < s->slots; slot++) {
        int64_t j = s->index[slot];
        double *row = s->rows + slot * s->width, seed = s->seed[slot] = form->diagonal[j];
        for (int64_t r = 0; r < s->width; r++)
            row[r] = r < form->rank ? form->factors[r * groups->size + j] : 0;
        vec squares = {0};
        for (int64_t r = 0; r < s->width; r += LANES)
            squares += load(s->signs + r) * load(row + r) * load(row + r);
        /* The floor only undoes cancellation: the form is positive definite. */
        s->diagonal[slot] = larger(seed + total(squares), 1e-14 * seed);
    }
}

/* `history` has the changes in the state over the last sweeps, and room for a trial after them.
 * Mix the states with the weights that make the mixed change least, if that lowers the model. */
static void extrapolate(sweeper *s, double *history) {
    int64_t length = s->slots + s->width;
    double products[REMEMBERED * REMEMBERED], mix[REMEMBERED], sum = 0, earlier = 0;
    double *trial = history + REMEMBERED * length;
    for (int a = 0; a < REMEMBERED; a++) {
        for (int64_t i = 0; i < s->slots; i++) trial[i] = s->diagonal[i] * history[a * length + i];
        for (int b = a; b < REMEMBERED; b++)
            products[a * REMEMBERED + b] = dot(s->slots, trial, history + b * length);
        products[a * REMEMBERED + a] *= 1 + 1e-10;
    }
    cholesky factor = {products, REMEMBERED, REMEMBERED};
    factorise(&factor, mix);
    for (int a = 0; a < REMEMBERED; a++) mix[a] = 1;
    solve_forward(&factor, mix);
    solve_backward(&factor, mix);
    for (int a = 0; a < REMEMBERED; a++) sum += mix[a];
    memcpy(trial, s->state, (size_t)length * sizeof *trial);
    for (int a = 1; a < REMEMBERED; a++) {
        earlier += mix[a - 1] / sum;
        axpy(length, -earlier, history + a * length, trial);
    }
    if (model_change(s, trial) < 0) memcpy(s->state, trial, (size_t)length * sizeof *trial);
}

/* Each visit is to a run of neighbouring blocks. */
static double block_sweep(sweeper *s, const int64_t *visits, int64_t runs, int64_t run) {
    double moved = 0;
    for (int64_t i = 0; i < runs; i++)
        for (int64_t b = visits[i] * run; b < (visits[i] + 1) * run && b < s->count; b++)
            moved += s->matrix ? dense_block_step(s, s->blocks + b) : low_rank_block_step(s, s->blocks + b);
    return moved;
}

/* How far a sweep can move through rounding alone. */
static double rounding_movement(const sweeper *s) {
    double sum = 0;
    for (int64_t i = 0; i < s->slots; i++) sum += s->diagonal[i] * s->state[i] * s->state[i];
    return 4 * DBL_EPSILON * DBL_EPSILON * sum;
}

static int64_t run_sweeps(sweeper *s, const pq_schedule *schedule, int64_t *visits, double *history) {
    int64_t length = s->slots + s->width, remembered = 0;
    int accelerate = schedule->finish && schedule->order != PQ_UNIFORM;
    double enough = 0, paid = 0;
    uint64_t random = schedule->seed;
    /* Jumping between thousands of blocks would spend most of the time on cache misses. */
    int64_t run = accelerate && !s->matrix ? 1 + s->count / 128 : 1, runs = (s->count + run - 1) / run;
    for (int64_t i = 0; i < runs; i++) visits[i] = i;
    for (int64_t left = schedule->sweeps - 1; left >= 0; left--) {
        /* Extrapolation needs each sweep to be the same map. */
        if (!remembered) plan_sweep(schedule->order, &random, runs, visits);
        double *change = history + remembered * length;
        if (accelerate) memcpy(change, s->state, (size_t)length * sizeof *change);
        double moved = block_sweep(s, visits, runs, run);
        if (enough == 0 && moved > 0 && schedule->tolerance > 0)
            enough = larger(schedule->tolerance * schedule->tolerance * moved, rounding_movement(s));
        if (!(moved > enough) && (moved > 0 || schedule->order != PQ_UNIFORM)) break;
        /* A sweep always comes last, so that groups at zero are exactly zero. */
        if (!left || s->work > WORK_LIMIT) return left;
        if (accelerate) {
            for (int64_t i = 0; i < length; i++) change[i] = s->state[i] - change[i];
            if (++remembered == REMEMBERED) extrapolate(s, history), remembered = 0;
        }
        if (!schedule->finish || !s->matrix || remembered) continue;
        double smooth = (double)survey(s, NULL);
        if (smooth > LARGEST_GROUP_FACE || s->work - paid < smooth * smooth * (smooth / 10 + 10)) continue;
        if (newton_steps(s, (int64_t)smooth) < 0) return -1;
        paid = s->work;
    }
    return 0;
}

static int64_t descend_groups(const pq_form *form, const pq_groups *groups, const double *center,
                              const double *gradient, const pq_schedule *schedule, double *u) {
    size_t size = (size_t)groups->size, count = (size_t)groups->count, largest = (size_t)groups->largest;
    size_t width = form->matrix ? size : (size_t)((form->rank + LANES - 1) / LANES * LANES);
    size_t length = size + width, storage = form->matrix ? 0 : size * width;
    for (size_t g = 0; form->matrix && g < count; g++) {
        size_t members = (size_t)(groups->starts[g + 1] - groups->starts[g]);
        storage += (members > LARGEST_ROTATED ? 1 : 2) * members * members;
    }
    size_t numbers = storage + 4 * size + (REMEMBERED + 2) * length + 2 * width + 6 * largest;
    double *space = pq_aligned_alloc((numbers / 8 + 1) * 64);
    sweeper s = {.matrix = form->matrix, .width = (int64_t)width, .rows = space, .arena = space,
                 .blocks = malloc((count + 1) * sizeof(block)),
                 .index = malloc((size + count + 1) * sizeof(int64_t))};
    int64_t left = -1;
    if (space && s.blocks && s.index) {
        s.signs = space + storage, s.scratch = s.signs + width;
        s.center = s.scratch + width + 6 * largest, s.gradient = s.center + size;
        s.seed = s.gradient + size, s.diagonal = s.seed + size, s.state = s.diagonal + size;
        pack_blocks(&s, form, groups, center, gradient, schedule->free_only);
        left = run_sweeps(&s, schedule, s.index + size, s.state + length);
        memcpy(u, center, size * sizeof *u);
        for (int64_t slot = 0; slot < s.slots; slot++) u[s.index[slot]] = s.state[slot];
    }
    pq_aligned_free(space), free(s.blocks), free(s.index);
    return left;
}
