#include "path/entry.h"

#include "api/runtime.h"

/* Products and Gram matrices, which gain from AVX-512, go through pq_isa from either loop. */
static const pq_path_loop *loop(void) {
#if defined(__x86_64__)
    if (pq_current_isa() != PQ_PORTABLE) return &pq_avx2_loop;
#endif
    return &pq_portable_loop;
}

pq_path *pq_path_new(const pq_path_problem *problem, const double *start) {
    return loop()->create(problem, start);
}

void pq_path_free(pq_path *path) { loop()->destroy(path); }

void pq_path_solve(pq_path *path, const pq_path_request *request, pq_path_results *results) {
    loop()->solve(path, request, results);
}

int pq_descend_data(const pq_design *design, const double *curvature, const pq_terms *terms,
                    const double *x, const double *gradient, double tolerance, double *u) {
    return loop()->descend_data(design, curvature, terms, x, gradient, tolerance, u);
}
