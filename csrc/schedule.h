/* The order in which coordinate descent visits coordinates. */
#pragma once
#include "api/model.h"
#include "random.h"
#include "terms.h"

/* Multiply-adds after which a call with a tolerance settles for what it has: under a second. */
#define WORK_LIMIT 2e9

/* List the coordinates to visit, and put `u` at the feasible point nearest to the center. */
static inline int64_t list_coordinates(const pq_terms *terms, const double *center,
                                       const double *gradient, int free_only, int64_t *list,
                                       double *u) {
    int64_t count = 0;
    for (int64_t j = 0; j < terms->size; j++) {
        term t = term_at(terms, j);
        u[j] = clip(center[j], t.lower, t.upper);
        list[count] = j;
        count += !free_only | (center[j] != 0) | (u[j] != 0) | (fabs(gradient[j]) >= t.l1);
    }
    return count;
}

/* Rewrite `visits` for the next sweep. It starts as 0, 1, ..., count - 1. */
static inline void plan_sweep(int order, uint64_t *random, int64_t count, int64_t *visits) {
    if (order == PQ_UNIFORM)
        for (int64_t i = 0; i < count; i++) visits[i] = random_below(random, count);
    if (order == PQ_SHUFFLED)
        for (int64_t i = count - 1; i > 0; i--) {
            int64_t other = random_below(random, i + 1), held = visits[i];
            visits[i] = visits[other];
            visits[other] = held;
        }
}
