/* Kernels on a penalty with groups. Each is the twin of one in model.h. */
#pragma once
#include "model.h"

/* lam * (sum_j l1_j |x_j| + sum_g weights_g |scale * x_g|_2). Every coordinate is in one group:
 * group g is members[starts[g]] to members[starts[g + 1] - 1]. l1 and scale follow `members`. */
typedef struct {
    int64_t size, count, largest; /* coordinates, groups, and the members of the largest group */
    double lam;
    const int64_t *starts, *members;
    const double *weights, *l1, *scale;
} pq_groups;

/* H is `matrix`, or if that is NULL, diag(diagonal) + sum_i signs[i] factors[i] factors[i]'. */
typedef struct {
    const double *matrix, *diagonal, *factors, *signs;
    int64_t rank;
} pq_form;

/* `scratch` always has room for 3 * largest numbers. */
double pq_groups_change(const pq_groups *groups, const double *x, const double *u, double *scratch);

/* The prox with a step of its own for each coordinate. */
void pq_groups_prox(const pq_groups *groups, const double *v, const double *steps, double *u,
                    double *scratch);

pq_measures pq_groups_measure(const pq_groups *groups, const double *x, const double *gradient,
                              const double *units, double noise, double *scores, double *scratch);

/* The dual norm of the penalty, over the coordinates that it penalises. */
double pq_groups_dual_norm(const pq_groups *groups, const double *gradient, double *scratch);

/* Block coordinate descent. Returns -1 when memory runs out, and otherwise how many of the
 * scheduled sweeps are left because the call reached its limit on work. */
int64_t pq_descend_groups(const pq_form *form, const pq_groups *groups, const double *center,
                          const double *gradient, const pq_schedule *schedule, double *u);
