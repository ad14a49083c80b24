/* The kernels that exist once per instruction set. csrc/simd/ holds their one source. */
#pragma once
#include "api/losses.h"
#include "api/matrix.h"
#include "api/model.h"
#include "api/penalty_groups.h"

typedef struct {
    double (*dot)(int64_t, const double *, const double *);
    void (*gather_dense)(const pq_lines *, int64_t, int64_t, const double *, double *, double *);
    void (*scatter_dense)(const pq_lines *, int64_t, int64_t, const double *, double *, double *);
    int (*inspect)(const pq_lines *, int64_t, int64_t);
    int (*gram_panels)(const pq_gram_job *, int64_t, int64_t, int64_t, double *);
    double (*logistic)(int64_t, const double *, const double *, const double *, double *, double *);
    double (*logistic_conjugate)(int64_t, const double *, const double *, const double *, double);
    double (*family_loss)(const pq_family *, int64_t, const double *, const double *, const double *, double *, double *);
    double (*family_conjugate)(const pq_family *, int64_t, const double *, const double *, const double *, double);
    double (*squared)(int64_t, const double *, const double *, const double *, double *);
    __typeof__(pq_descend_dense) *descend_dense;
    __typeof__(pq_descend_groups) *descend_groups;
    __typeof__(pq_descend_low_rank) *descend_low_rank;
    __typeof__(pq_secant_factors) *secant_factors;
    __typeof__(pq_terms_measure) *measure_without_bounds;
    __typeof__(pq_squared_conjugate) *squared_conjugate;
    __typeof__(pq_bfgs_update) *bfgs_update;
    __typeof__(pq_square_product) *square_product;
} pq_kernels;

extern const pq_kernels pq_portable, pq_avx2, pq_avx512;
extern const pq_kernels *pq_isa;
