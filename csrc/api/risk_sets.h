/* Sums over the nested risk sets of survival data, each in one pass. */
#pragma once
#include "types.h"

/* Positions run through the rows stratum by stratum, from the latest time to the earliest. A group
 * is some censored rows and then the events of one time, which have all earlier positions of their
 * stratum at risk. The last group of a stratum may have no events. */
typedef struct {
    int64_t rows, groups;
    const int64_t *order;   /* the row at each position */
    const double *weights;  /* by position */
    const int64_t *starts;  /* of each group, and then `rows` */
    const int64_t *events;  /* the number in each group */
    const int64_t *strata;  /* of each group */
    int efron;
} pq_risk_sets;

/* The negative partial log-likelihood. */
double pq_cox_value(const pq_risk_sets *sets, const double *z);

/* Each row's expected weight of events. Returns -1 without memory. */
int pq_cox_expected(const pq_risk_sets *sets, const double *z, double *expected);

/* L times each of `count` vectors, where L'L is the Hessian in z and L is square.
 * Returns -1 without memory. */
int pq_cox_root(const pq_risk_sets *sets, const double *z, int64_t count,
                const double *vectors, double *out);

/* Harrell's index, from each row's rank in 0 to rows - 1. `tree` holds rows + 1 zeros. */
double pq_concordance(const pq_risk_sets *sets, const int64_t *ranks, double *tree);
