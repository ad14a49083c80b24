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

/* Factor the matrix whose upper triangle is in place. */
static void factorise(cholesky *factor, double *scratch) {
    for (int64_t i = 0; i < factor->size; i++) {
        double *row = factor->upper + i * factor->stride + i, diagonal = row[0];
        int64_t length = factor->size - i;
        for (int64_t l = 0; l < i; l++) scratch[l] = -factor->upper[l * factor->stride + i];
        add_rows(length, i, scratch, factor->upper + i, factor->stride, row);
        row[0] = pivot(row[0], diagonal);
        double inverse = 1 / row[0];
        for (int64_t j = 1; j < length; j++) row[j] *= inverse;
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
