/* A Cholesky factor R'R that grows and shrinks a variable at a time. */
#pragma once
#include "simd/vector.h"

/* A variable that depends on earlier ones gets this pivot, so solves leave it where it is. */
#define FROZEN 1e100

typedef struct {
    double *upper; /* by rows, `stride` apart */
    int64_t size, stride;
} cholesky;

INLINE double pivot(double remainder, double diagonal) {
    return remainder > 1e-14 * diagonal ? sqrt(remainder) : FROZEN;
}

#define SLAB 32 /* rows of the factor that are finished together, and then applied together */

/* Take rows first..last of the factor out of the 4 x (3 LANES) tile at row i, column j. */
INLINE void reduce_tile(double *upper, int64_t stride, int64_t first, int64_t last, int64_t i, int64_t j) {
    vec sums[4][3] = {{{0}}};
    for (const double *row = upper + first * stride; row < upper + last * stride; row += stride) {
        vec b[3] = {load(row + j), load(row + j + LANES), load(row + j + 2 * LANES)};
        for (int r = 0; r < 4; r++)
            for (int s = 0; s < 3; s++) sums[r][s] += row[i + r] * b[s];
    }
#pragma GCC unroll 12
    for (int t = 0; t < 12; t++) {
        double *target = upper + (i + t / 3) * stride + j + t % 3 * LANES;
        store(target, load(target) - sums[t / 3][t % 3]);
    }
}

/* Take rows first..last of the factor out of row i, in columns from..to. */
INLINE void reduce_row(cholesky *factor, int64_t first, int64_t last, int64_t i, int64_t from, int64_t to) {
    double c[SLAB], *upper = factor->upper;
    for (int64_t l = first; l < last; l++) c[l - first] = -upper[l * factor->stride + i];
    add_rows(to - from, last - first, c, upper + first * factor->stride + from, factor->stride,
             upper + i * factor->stride + from);
}

/* Factor the matrix whose upper triangle is in place. `diagonal` is work space. */
static void factorise(cholesky *factor, double *diagonal) {
    int64_t size = factor->size, stride = factor->stride;
    double *upper = factor->upper;
    for (int64_t i = 0; i < size; i++) diagonal[i] = upper[i * stride + i];
    for (int64_t first = 0; first < size; first += SLAB) {
        int64_t last = size - first < SLAB ? size : first + SLAB, i;
        for (i = first; i < last; i++) {
            double *row = upper + i * stride;
            reduce_row(factor, first, i, i, i, size);
            row[i] = pivot(row[i], diagonal[i]);
            double inverse = 1 / row[i];
            for (int64_t j = i + 1; j < size; j++) row[j] *= inverse;
        }
        /* Tiles run from the right edge, and the last spills below the diagonal, which is unused. */
        for (; i + 4 <= size; i += 4) {
            int64_t spill = i - (3 * LANES - (size - i) % (3 * LANES)) % (3 * LANES);
            for (int r = 0; r < 4; r++)
                for (int64_t j = spill; j < i + r; j++) upper[(i + r) * stride + j] = 0;
            for (int64_t j = spill; j < size; j += 3 * LANES) reduce_tile(upper, stride, first, last, i, j);
        }
        for (; i < size; i++) reduce_row(factor, first, last, i, i, size);
    }
}

static void solve_forward(const cholesky *factor, double *v) {
    for (int64_t i = 0; i < factor->size; i++) {
        const double *row = factor->upper + i * factor->stride + i;
        v[i] /= row[0];
        axpy(factor->size - i - 1, -v[i], row + 1, v + i + 1);
    }
}

static void solve_backward(const cholesky *factor, double *v) {
    for (int64_t i = factor->size - 1; i >= 0; i--) {
        const double *row = factor->upper + i * factor->stride + i;
        v[i] = (v[i] - dot(factor->size - i - 1, row + 1, v + i + 1)) / row[0];
    }
}

/* `column` holds the new variable's products with the others, and is overwritten. */
static void append_variable(cholesky *factor, double *column, double diagonal) {
    solve_forward(factor, column);
    int64_t last = factor->size++;
    for (int64_t i = 0; i < last; i++) factor->upper[i * factor->stride + last] = column[i];
    factor->upper[last * factor->stride + last] = pivot(diagonal - dot(last, column, column), diagonal);
}

/* Close the gap, then rotate neighbouring rows until the factor is triangular again. */
static void remove_variable(cholesky *factor, int64_t position) {
    int64_t size = --factor->size, stride = factor->stride;
    for (int64_t i = 0; i <= size; i++) {
        int64_t from = i > position ? i : position + 1;
        double *row = factor->upper + i * stride;
        memmove(row + from - 1, row + from, (size_t)(size + 1 - from) * sizeof *row);
    }
    for (int64_t i = position; i < size; i++) {
        double *restrict top = factor->upper + i * stride, *restrict bottom = top + stride;
        double radius = sqrt(top[i] * top[i] + bottom[i] * bottom[i]);
        double cosine = top[i] / radius, sine = bottom[i] / radius;
        for (int64_t j = i; j < size; j++) {
            double a = top[j], b = bottom[j];
            top[j] = cosine * a + sine * b;
            bottom[j] = cosine * b - sine * a;
        }
    }
}
