/* A panel is PQ_PANEL columns of a square matrix, packed so that each row is four vectors. */
#pragma once
#include <stdlib.h>

#include "api/square.h"
#include "isa.h"

#define LANES 4
#define WIDE (PQ_PANEL / LANES)
#pragma GCC diagnostic ignored "-Wunused-function"
#include "simd/vector.h"

/* Defines body_best(job): `body` with AVX2 if that is in use, and portable otherwise. */
#if defined(__x86_64__)
#define WITH_BEST_ISA(result, body)                                                            \
    __attribute__((target("avx2,fma"))) static result body##_avx2(job *work) {                 \
        return body(work);                                                                     \
    }                                                                                          \
    static result body##_best(job *work) {                                                     \
        return pq_isa == &pq_portable ? body(work) : body##_avx2(work);                        \
    }
#else
#define WITH_BEST_ISA(result, body) \
    static result body##_best(job *work) { return body(work); }
#endif

INLINE int64_t panel_width(int64_t size, int64_t left) {
    return size - left < PQ_PANEL ? size - left : PQ_PANEL;
}

/* Rows `low` to `high` of the panel that starts at column `left`, padded with zeros. */
INLINE void pack(int64_t size, const double *matrix, int64_t left, int64_t low, int64_t high,
                 double *restrict panel) {
    int64_t width = panel_width(size, left);
    for (int64_t k = low; k < high; k++)
        if (width == PQ_PANEL)
            for (int s = 0; s < PQ_PANEL; s += LANES)
                store(panel + k * PQ_PANEL + s, load(matrix + k * size + left + s));
        else
            for (int64_t c = 0; c < PQ_PANEL; c++)
                panel[k * PQ_PANEL + c] = c < width ? matrix[k * size + left + c] : 0;
}
