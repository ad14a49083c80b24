/* Exact proximal operators that are not sums over coordinates. Each takes linear time. */
#pragma once
#include "types.h"

/* The prox of step * sum_i weights[i] |u|_(i), where the weights descend. `order` lists `count`
 * entries of v by descending size, and only those entries of u are written. `scratch` has room
 * for 2 * count numbers. */
void pq_sorted_l1_prox(int64_t count, const int64_t *order, const double *v, const double *weights,
                       double step, double *u, double *scratch);

/* The prox of step * sum_j |u[j + 1] - u[j]|. Neighbours that it fuses are exactly equal.
 * `scratch` has room for 7 * size numbers. */
void pq_total_variation_prox(int64_t size, const double *v, double step, double *u,
                             double *scratch);
