/* Products with dense lines, four lines at a time. Sums are float64 whatever the data is. */
#pragma once
#include "simd/vector.h"

INLINE void gather_lines(const pq_lines *matrix, int64_t first, int64_t last, const double *v,
                         double *out, double *squares, int with_squares, int type) {
    int64_t length = matrix->length;
    /* The four are a quarter apart, so that short lines still make long runs to prefetch. */
    int64_t apart = (last - first + 3) / 4;
    for (int64_t j = first; j < first + apart; j++) {
        const void *line[4];
        vec sums[4] = {{0}}, square_sums[4] = {{0}};
        for (int s = 0; s < 4; s++)
            line[s] = values_of(matrix, j + s * apart < last ? j + s * apart : j, type);
        int64_t i = 0;
        for (; i + LANES <= length; i += LANES) {
            vec factor = load(v + i);
            for (int s = 0; s < 4; s++) {
                vec x = load_as(line[s], i, type);
                sums[s] += x * factor;
                if (with_squares) square_sums[s] += x * factor * x;
            }
        }
        double sum[4], square_sum[4];
        for (int s = 0; s < 4; s++) sum[s] = total(sums[s]), square_sum[s] = total(square_sums[s]);
        for (; i < length; i++)
            for (int s = 0; s < 4; s++) {
                double x = value_at(line[s], i, type);
                sum[s] += x * v[i];
                square_sum[s] += x * v[i] * x;
            }
        for (int s = 0; s < 4 && j + s * apart < last; s++) {
            out[j + s * apart] = sum[s];
            if (with_squares) squares[j + s * apart] = square_sum[s];
        }
    }
}

static void gather_dense(const pq_lines *matrix, int64_t first, int64_t last, const double *v,
                         double *out, double *squares) {
    if (squares) WITH_DENSE_TYPE(matrix, gather_lines, matrix, first, last, v, out, squares, 1);
    else WITH_DENSE_TYPE(matrix, gather_lines, matrix, first, last, v, out, squares, 0);
}

INLINE void scatter_lines(const pq_lines *matrix, int64_t first, int64_t last, const double *c,
                          double *restrict out, double *restrict squares, int with_squares,
                          int type) {
    int64_t length = matrix->length;
    /* Lines are taken from the four quarters in turn, as in gather_lines. */
    int64_t apart = (last - first + 3) / 4;
    for (int64_t turn = 0; turn < 4 * apart;) {
        const void *line[4];
        double factor[4] = {0};
        int found = 0;
        for (; turn < 4 * apart && found < 4; turn++) {
            int64_t j = first + turn % 4 * apart + turn / 4;
            if (j < last && c[j] != 0) line[found] = values_of(matrix, j, type), factor[found++] = c[j];
        }
        if (!found) return;
        for (int s = found; s < 4; s++) line[s] = line[0];
        for (int64_t i = 0; i < length; i++) {
            double sum = out[i], square_sum = with_squares ? squares[i] : 0;
            for (int s = 0; s < 4; s++) {
                double x = value_at(line[s], i, type);
                sum += factor[s] * x;
                square_sum += factor[s] * x * x;
            }
            out[i] = sum;
            if (with_squares) squares[i] = square_sum;
        }
    }
}

static void scatter_dense(const pq_lines *matrix, int64_t first, int64_t last, const double *c,
                          double *out, double *squares) {
    if (squares) WITH_DENSE_TYPE(matrix, scatter_lines, matrix, first, last, c, out, squares, 1);
    else WITH_DENSE_TYPE(matrix, scatter_lines, matrix, first, last, c, out, squares, 0);
}

static void square_product(int64_t size, const double *matrix, const double *v, double *out) {
    for (int64_t i = 0; i < size; i++) out[i] = dot(size, matrix + i * size, v);
}
