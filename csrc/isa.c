/* Run-time choice of the instruction set, and the entry points that only forward to it. */
#include "isa.h"

#include "api/runtime.h"
#include "platform.h"

const pq_kernels *pq_isa = &pq_portable;
static int current_isa = PQ_PORTABLE;

int pq_current_isa(void) { return current_isa; }

int pq_best_isa(void) {
    if (!pq_has_avx2()) return PQ_PORTABLE;
#ifdef PQ_EMULATE_AVX512
    return PQ_AVX512;
#else
    return pq_has_avx512() ? PQ_AVX512 : PQ_AVX2;
#endif
}

int pq_use_isa(int isa) {
    if (isa < PQ_PORTABLE || isa > pq_best_isa()) return 0;
#if defined(__x86_64__)
    pq_isa = isa == PQ_AVX512 ? &pq_avx512 : isa == PQ_AVX2 ? &pq_avx2 : &pq_portable;
#endif
    current_isa = isa;
    return 1;
}

__attribute__((constructor)) static void use_best_isa(void) { pq_use_isa(pq_best_isa()); }

double pq_dot(int64_t count, const double *a, const double *b) { return pq_isa->dot(count, a, b); }

double pq_squared(int64_t count, const double *z, const double *y, const double *weights,
                  double *slope) {
    return pq_isa->squared(count, z, y, weights, slope);
}

double pq_squared_conjugate(int64_t count, const double *slope, const double *y,
                            const double *weights, double factor) {
    return pq_isa->squared_conjugate(count, slope, y, weights, factor);
}

int64_t pq_descend_dense(const double *matrix, const pq_terms *terms, const double *center,
                         const double *gradient, const pq_schedule *schedule, double *u) {
    return pq_isa->descend_dense(matrix, terms, center, gradient, schedule, u);
}

int64_t pq_descend_low_rank(const double *diagonal, const double *factors, const double *signs,
                            int64_t rank, const pq_terms *terms, const double *center,
                            const double *gradient, const pq_schedule *schedule, double *u) {
    return pq_isa->descend_low_rank(diagonal, factors, signs, rank, terms, center, gradient,
                                    schedule, u);
}

int64_t pq_secant_factors(int64_t size, const double *seed, const double *steps,
                          const double *changes, const int64_t *order, int64_t pairs,
                          double *factors) {
    return pq_isa->secant_factors(size, seed, steps, changes, order, pairs, factors);
}

int pq_bfgs_update(int64_t size, double *matrix, const double *step, const double *change,
                   double *scratch) {
    return pq_isa->bfgs_update(size, matrix, step, change, scratch);
}

void pq_square_product(int64_t size, const double *matrix, const double *v, double *out) {
    pq_isa->square_product(size, matrix, v, out);
}
