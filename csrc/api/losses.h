/* Fused loss kernels. Each returns the weighted sum over rows. */
#pragma once
#include "types.h"

/* Labels are -1 and 1. Fills the weighted first and second derivatives. */
double pq_logistic(int64_t count, const double *z, const double *y, const double *weights,
                   double *slope, double *curvature, int threads);

/* The conjugate at factor * slope / weights; infinite outside its domain. */
double pq_logistic_conjugate(int64_t count, const double *slope, const double *y,
                             const double *weights, double factor, int threads);

/* Half deviances with the log link, whose parameter is Tweedie's power or the negative binomial's
 * theta; and the logistic loss of a share y of successes. */
enum { PQ_GAMMA, PQ_TWEEDIE, PQ_NEGATIVE_BINOMIAL, PQ_PROPORTIONS };
typedef struct {
    int kind;
    double parameter;
} pq_family;

/* As the two logistic kernels. */
double pq_family_loss(const pq_family *family, int64_t count, const double *z, const double *y,
                      const double *weights, double *slope, double *curvature, int threads);

double pq_family_conjugate(const pq_family *family, int64_t count, const double *slope,
                           const double *y, const double *weights, double factor, int threads);

/* (z - y)^2 / 2. Fills the weighted derivative. */
double pq_squared(int64_t count, const double *z, const double *y, const double *weights,
                  double *slope);

double pq_squared_conjugate(int64_t count, const double *slope, const double *y,
                            const double *weights, double factor);

/* a . b, without waking the threads of BLAS. */
double pq_dot(int64_t count, const double *a, const double *b);
