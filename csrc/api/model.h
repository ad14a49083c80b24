/* Kernels on the quadratic model and the penalty. */
#pragma once
#include "types.h"

enum { PQ_UNIFORM, PQ_SHUFFLED, PQ_CYCLIC };

typedef struct {
    int order;
    int64_t sweeps;
    double tolerance; /* stop when a sweep moves this little, relative to the first */
    int free_only;    /* visit only the coordinates that are non-zero or want to move */
    int finish;       /* end with exact solves, once sweeping costs more */
    uint64_t seed;
} pq_schedule;

/* Coordinate descent on gradient . d + d'Hd / 2 + terms(center + d), writing center + d to `u`.
 * Both return the number of sweeps made, or -1 when memory runs out. */
int64_t pq_descend_dense(const double *matrix, const pq_terms *terms, const double *center,
                         const double *gradient, const pq_schedule *schedule, double *u);

/* H = diag(diagonal) + sum_i signs[i] factors[i] factors[i]' */
int64_t pq_descend_low_rank(const double *diagonal, const double *factors, const double *signs,
                            int64_t rank, const pq_terms *terms, const double *center,
                            const double *gradient, const pq_schedule *schedule, double *u);

/* The factors of the BFGS matrix grown from diag(seed) by the pairs in rows order[0], order[1],
 * ... of steps and changes: rows 2i have sign +1, rows 2i + 1 sign -1. Returns their number. */
int64_t pq_secant_factors(int64_t size, const double *seed, const double *steps,
                          const double *changes, const int64_t *order, int64_t pairs,
                          double *factors);

/* One BFGS update of a dense matrix, in place. Returns 0 if the pair had no curvature. */
int pq_bfgs_update(int64_t size, double *matrix, const double *step, const double *change,
                   double *scratch);

/* out = matrix v, for a square matrix. */
void pq_square_product(int64_t size, const double *matrix, const double *v, double *out);

/* terms(u) - terms(x), summed by coordinate so that nothing cancels. Without x, terms(u). */
double pq_terms_change(const pq_terms *terms, const double *x, const double *u);

typedef struct {
    double violation; /* the largest scaled entry of the minimum-norm subgradient */
    double loose;     /* the largest scaled gradient that no factor makes dual feasible */
    double factor;    /* the largest s <= 1 that makes s * gradient dual feasible elsewhere */
    double conjugate; /* of the terms, at -s * gradient */
    double slack;     /* terms(x) + conjugate + s * gradient . x */
} pq_measures;

/* `units` scales each coordinate's gradient, and a scaled gradient below `noise` is rounding.
 * Unless NULL, scores[j] says how much coordinate j wants to leave zero: infinite if it has left
 * or is unpenalised, negative if it is content. */
pq_measures pq_terms_measure(const pq_terms *terms, const double *x, const double *gradient,
                             const double *units, double noise, double *scores);
