/* Types that several kernels share. */
#pragma once
#include <stdint.h>

enum { PQ_FLOAT64, PQ_FLOAT32, PQ_ONES };
enum { PQ_DENSE, PQ_INT32, PQ_INT64 };

/* A matrix as a list of lines: its columns or its rows. Each line has its own address, so a
 * subset of lines is a matrix too, with no copy. */
typedef struct {
    int64_t count;            /* lines */
    int64_t length;           /* positions in a line */
    int64_t entries;          /* stored in all lines together */
    int value_type;
    int index_type;
    const uintptr_t *values;  /* unused for PQ_ONES */
    const uintptr_t *indices; /* unused for PQ_DENSE */
    const int64_t *sizes;     /* unused for PQ_DENSE */
} pq_lines;

/* lam * sum_j (l1_j |x_j| + l2_j x_j^2 / 2) on lower <= x <= upper.
 * l2 may be NULL, and so may lower and upper together. */
typedef struct {
    int64_t size;
    double lam;
    const double *l1;
    const double *l2;
    const double *lower;
    const double *upper;
} pq_terms;
