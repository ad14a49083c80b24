/* A Cholesky factor R'R that gains and loses many variables at a time. */
#pragma once
#include "simd/vector.h"
#include "terms.h"

#define FACTOR_SLAB 32   /* rows that are finished together, and then applied together */
#define FACTOR_PADDING 16 /* spare rows and columns, which tiles may overrun into */
#define MOST_DROPPED 64  /* at once; for more, it is cheaper to factor the trailing block again */

typedef struct {
    double *upper; /* by rows, `stride` apart, followed by MOST_DROPPED rows of work space */
    int64_t size, stride;
} factor;

/* Take rows first..last out of the 4 x (width LANES) tile at row i, column j. */
INLINE void factor_tile(const factor *f, int64_t first, int64_t last, int64_t i, int64_t j, int width) {
    vec sums[4][3] = {{{0}}}, b[3];
    int64_t stride = f->stride;
    for (const double *row = f->upper + first * stride; row < f->upper + last * stride; row += stride) {
        __builtin_prefetch(row + i + 24); /* a slab has more rows than the processor follows */
        for (int s = 0; s < width; s++) b[s] = load(row + j + s * LANES);
        for (int r = 0; r < 4; r++)
            for (int s = 0; s < width; s++) sums[r][s] += row[i + r] * b[s];
    }
#pragma GCC unroll 4
    for (int r = 0; r < 4; r++)
#pragma GCC unroll 3
        for (int s = 0; s < width; s++) {
            double *target = f->upper + (i + r) * stride + j + s * LANES;
            store(target, load(target) - sums[r][s]);
        }
}

static void factor_tiles(const factor *f, int64_t first, int64_t last, int64_t i, int64_t j) {
    for (; j + 2 * LANES < f->size; j += 3 * LANES) factor_tile(f, first, last, i, j, 3);
    if (j + LANES < f->size) factor_tile(f, first, last, i, j, 2);
    else if (j < f->size) factor_tile(f, first, last, i, j, 1);
}

/* Columns known..size hold the matrix's entries down to the diagonal; make them the factor's.
 * No pivot's square is less than `least`, by column, which the caller has added to the diagonal. */
static void factor_extend(factor *f, int64_t known, const double *least) {
    int64_t size = f->size, stride = f->stride;
    for (int64_t i = 0; i < size + 4; i++) {
        double *row = f->upper + i * stride;
        int64_t below = i < 4 + known ? known : i - 4;
        for (int64_t j = below; j < i && j < size; j++) row[j] = 0;
        for (int64_t j = size; j < size + 2 * LANES; j++) row[j] = 0;
    }
    for (int64_t first = 0; first < size; first += FACTOR_SLAB) {
        int64_t last = size - first < FACTOR_SLAB ? size : first + FACTOR_SLAB;
        for (int64_t i = first; i < last; i++) {
            int64_t from = i > known ? i : known, top = i - i % 4;
            double *row = f->upper + i * stride;
            if (i == top && i > first) factor_tiles(f, first, i, i, from);
            for (const double *above = f->upper + top * stride; above < row; above += stride)
                axpy(size - from, -above[i], above + from, row + from);
            if (i >= known) row[i] = sqrt(larger(row[i], least[i])), from++;
            double inverse = 1 / row[i];
            for (int64_t j = from; j < size; j++) row[j] *= inverse;
        }
        for (int64_t i = last; i < size; i += 4) factor_tiles(f, first, last, i, i > known ? i : known);
    }
}

/* Overwrite v with (R'R)^-1 v. Four rows at a time read v a quarter as often. */
static void factor_solve(const factor *f, double *restrict v) {
    int64_t size = f->size, stride = f->stride;
    for (int64_t top = 0; top < size; top += 4) {
        int64_t end = top + 4 < size ? top + 4 : size;
        double c[4];
        for (int64_t i = top; i < end; i++) {
            const double *row = f->upper + i * stride;
            c[i - top] = -(v[i] /= row[i]);
            for (int64_t j = i + 1; j < end; j++) v[j] -= v[i] * row[j];
        }
        if (end < size) add_rows(size - end, 4, c, f->upper + top * stride + end, stride, v + end);
    }
    for (int64_t end = size; end > 0; end -= 4) {
        int64_t top = end > 4 ? end - 4 : 0;
        const double *rows = f->upper + top * stride;
        vec sums[4] = {{0}};
        for (int64_t j = end; j < size; j += LANES) /* size - end is a multiple of four */
            for (int r = 0; r < 4; r++) sums[r] += load(rows + r * stride + j) * load(v + j);
        for (int64_t i = end - 1; i >= top; i--) {
            const double *row = f->upper + i * stride;
            double rest = v[i] - total(sums[i - top]);
            for (int64_t j = i + 1; j < end; j++) rest -= row[j] * v[j];
            v[i] = rest / row[i];
        }
    }
}

/* One Householder reflection folds entry i of `count` spare rows into the diagonal of `row`. */
static void fold_in(double *restrict row, double *restrict spare, int64_t count, int64_t stride,
                    int64_t i, int64_t size) {
    double heads[MOST_DROPPED], squares = row[i] * row[i];
    for (int64_t s = 0; s < count; s++) heads[s] = spare[s * stride + i], squares += heads[s] * heads[s];
    double radius = sqrt(squares), head = row[i] + radius, scale = 1 / (radius * head);
    row[i] = radius;
    int64_t j = i + 1;
    for (; j + 4 * LANES <= size; j += 4 * LANES) {
        vec t[4];
        for (int c = 0; c < 4; c++) t[c] = head * load(row + j + c * LANES);
        for (int64_t s = 0; s < count; s++)
            for (int c = 0; c < 4; c++) t[c] += heads[s] * load(spare + s * stride + j + c * LANES);
        for (int c = 0; c < 4; c++) t[c] *= scale, store(row + j + c * LANES, head * t[c] - load(row + j + c * LANES));
        for (int64_t s = 0; s < count; s++)
            for (int c = 0; c < 4; c++) {
                double *at = spare + s * stride + j + c * LANES;
                store(at, load(at) - heads[s] * t[c]);
            }
    }
    for (; j < size; j++) {
        double t = head * row[j];
        for (int64_t s = 0; s < count; s++) t += heads[s] * spare[s * stride + j];
        t *= scale, row[j] = head * t - row[j];
        for (int64_t s = 0; s < count; s++) spare[s * stride + j] -= heads[s] * t;
    }
}

/* Drop at most MOST_DROPPED variables, whose ascending positions are followed by the size. */
static void factor_drop(factor *f, const int64_t *dropped, int64_t count) {
    int64_t stride = f->stride, size = f->size - count, passed = 0;
    double *spare = f->upper + stride * stride;
    for (int64_t i = 0; i < f->size; i++) {
        const double *row = f->upper + i * stride;
        int leaves = i == dropped[passed];
        double *to = leaves ? spare + passed * stride : f->upper + (i - passed) * stride;
        passed += leaves;
        for (int64_t run = passed ? passed : 1; run <= count; run++) {
            int64_t from = run == passed ? i + leaves : dropped[run - 1] + 1;
            memmove(to + from - run, row + from, (size_t)(dropped[run] - from) * sizeof *row);
        }
        if (passed && !leaves) fold_in(to, spare, passed, stride, i - passed, size);
    }
    f->size = size;
}
