/* Coordinate descent on a diagonal-plus-low-rank form: O(rank) a step, and no data is touched. */
#pragma once
#include "schedule.h"
#include "simd/low_rank_finish.h"

#define SWEEPS_BEFORE_FINISH 4
#define CACHED_FACTORS 100000 /* beyond this, sweeps in random order wait for memory */

/* `image` is signs * (factors d), padded with zeros to `width` like each of the `rows`. */
INLINE double low_rank_sweep(coordinate *coordinates, const int64_t *visits, int64_t count,
                             const double *rows, const double *signs, int64_t width,
                             double *restrict image) {
    double moved = 0;
    for (int64_t i = 0; i < count; i++) {
        coordinate *c = coordinates + visits[i];
        const double *row = rows + visits[i] * width;
        if (i + 6 < count) {
            __builtin_prefetch(coordinates + visits[i + 6]);
            __builtin_prefetch(&coordinates[visits[i + 6]].inverse);
            for (int64_t r = 0; r < width; r += 8) __builtin_prefetch(rows + visits[i + 6] * width + r);
        }
        vec even = {0}, odd = {0};
        int64_t r = 0;
        for (; r + LANES < width; r += 2 * LANES) {
            even += load(row + r) * load(image + r);
            odd += load(row + r + LANES) * load(image + r + LANES);
        }
        if (r < width) even += load(row + r) * load(image + r);
        double slope = c->gradient + c->seed * (c->u - c->center) + total(even + odd);
        double next = term_shrink(c->term, c->curvature * c->u - slope, c->inverse), step = next - c->u;
        c->u = next;
        moved += c->curvature * step * step;
        for (r = 0; r < width; r += LANES)
            store(image + r, load(image + r) + step * (load(signs + r) * load(row + r)));
    }
    return moved;
}

static int64_t descend_low_rank(const double *diagonal, const double *factors, const double *signs,
                                int64_t rank, const pq_terms *terms, const double *center,
                                const double *gradient, const pq_schedule *schedule, double *u) {
    int64_t size = terms->size, width = (rank + LANES - 1) / LANES * LANES, sweeps = -1;
    int64_t *list = malloc((size_t)(2 * size + 1) * sizeof *list);
    if (!list) return -1;
    int64_t *visits = list + size;
    int64_t count = list_coordinates(terms, center, gradient, schedule->free_only, list, u);
    coordinate *coordinates = malloc((size_t)(count + 1) * sizeof *coordinates);
    double *rows = pq_aligned_alloc((size_t)((count + 2) * width / 8 + 1) * 64);
    if (!coordinates || !rows) goto done;

    double *image = rows + count * width, *padded_signs = image + width;
    for (int64_t r = 0; r < width; r++) image[r] = 0, padded_signs[r] = r < rank ? signs[r] : 0;
    for (int64_t i = 0; i < count; i++) {
        int64_t j = list[i];
        double *row = rows + i * width, curvature = diagonal[j];
        for (int64_t r = 0; r < width; r++) row[r] = r < rank ? factors[r * size + j] : 0;
        vec squares = {0};
        for (int64_t r = 0; r < width; r += LANES)
            squares += load(padded_signs + r) * load(row + r) * load(row + r);
        if (u[j] != center[j])
            for (int64_t r = 0; r < rank; r++) image[r] += (u[j] - center[j]) * signs[r] * row[r];
        /* The floor only undoes cancellation: the form is positive definite. */
        curvature = larger(curvature + total(squares), 1e-14 * curvature);
        term t = term_at(terms, j);
        coordinates[i] = (coordinate){t, center[j], gradient[j], diagonal[j], curvature, u[j], 1 / (curvature + t.l2)};
        visits[i] = i;
    }

    uint64_t random = schedule->seed;
    double enough = 0;
    int64_t due = count * width > CACHED_FACTORS ? 0 : SWEEPS_BEFORE_FINISH;
    for (sweeps = 0; sweeps < schedule->sweeps;) {
        if (schedule->finish && sweeps == due && (double)count * rank * width < WORK_LIMIT) {
            if (finish_low_rank(&(low_rank){coordinates, rows, padded_signs, image, count, rank, width})) break;
            due = 4 * due + SWEEPS_BEFORE_FINISH; /* by when the signs may have settled */
        }
        plan_sweep(schedule->order, &random, count, visits);
        double moved = low_rank_sweep(coordinates, visits, count, rows, padded_signs, width, image);
        if (enough == 0) enough = schedule->tolerance * schedule->tolerance * moved;
        sweeps++;
        if (!(moved > enough) && (moved > 0 || schedule->order != PQ_UNIFORM)) break;
        if (schedule->tolerance > 0 && (double)sweeps * count * (2 * width + 60) > WORK_LIMIT) break;
    }
    for (int64_t i = 0; i < count; i++) u[list[i]] = coordinates[i].u;
done:
    free(list), free(coordinates), pq_aligned_free(rows);
    return sweeps;
}
