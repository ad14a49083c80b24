/* Kernels on the data, in every storage type. */
#include "api/losses.h"
#include "api/matrix.h"
#include "check.h"

/* Large enough to be split three ways, and no multiple of any vector's width. */
enum { ROWS = 6007, COLUMNS = 29, OUTPUTS = 3 };

/* Random rows, whose entries are also written to the zeroed array `dense`. */
static pq_lines random_rows(int value_type, int index_type, double *dense) {
    size_t value_size = value_type == PQ_FLOAT32 ? 4 : 8, index_size = index_type == PQ_INT32 ? 4 : 8;
    char *values = scratch(ROWS * COLUMNS, value_size), *indices = scratch(ROWS * COLUMNS, index_size);
    uintptr_t *value_starts = NEW(uintptr_t, ROWS), *index_starts = NEW(uintptr_t, ROWS);
    int64_t *sizes = NEW(int64_t, ROWS), k = 0;
    for (int64_t i = 0; i < ROWS; i++) {
        value_starts[i] = (uintptr_t)(values + k * value_size);
        index_starts[i] = (uintptr_t)(indices + k * index_size);
        for (int64_t j = 0; j < COLUMNS; j++) {
            if (index_type != PQ_DENSE && uniform(0, 1) < 0.5) continue;
            double x = dense[i * COLUMNS + j] = value_type == PQ_ONES ? 1 : (float)uniform(-1, 1);
            if (value_type == PQ_FLOAT32) ((float *)values)[k] = (float)x;
            else ((double *)values)[k] = x;
            if (index_type == PQ_INT32) ((int32_t *)indices)[k] = (int32_t)j;
            else ((int64_t *)indices)[k] = j;
            k++, sizes[i]++;
        }
    }
    return (pq_lines){ROWS, COLUMNS, k, value_type, index_type, value_starts, index_starts, sizes};
}

static void check_products(const pq_lines *rows, const double *dense, int threads) {
    double *v = uniforms(OUTPUTS * COLUMNS, -1, 1), *c = uniforms(OUTPUTS * ROWS, -1, 1);
    double *gathered = NEW(double, OUTPUTS * ROWS), *gathered_squares = NEW(double, OUTPUTS * ROWS);
    double scattered[OUTPUTS * COLUMNS] = {0}, scattered_squares[OUTPUTS * COLUMNS] = {0};
    for (int64_t k = 0; k < OUTPUTS; k++)
        for (int64_t i = 0, row = k * ROWS; i < ROWS; i++, row++)
            for (int64_t j = 0, column = k * COLUMNS; j < COLUMNS; j++, column++) {
                double x = dense[i * COLUMNS + j];
                gathered[row] += x * v[column], gathered_squares[row] += x * x * v[column];
                scattered[column] += x * c[row], scattered_squares[column] += x * x * c[row];
            }
    double *out = NEW(double, OUTPUTS * ROWS), *squares = NEW(double, OUTPUTS * ROWS);
    for (int squared = 0; squared < 2; squared++) {
        pq_gather(rows, v, out, squared ? squares : NULL, threads);
        CLOSE(ROWS, out, gathered, 1e-13);
        if (squared) CLOSE(ROWS, squares, gathered_squares, 1e-13);
        EXPECT(pq_scatter(rows, c, 0, out, squared ? squares : NULL, threads) == 0);
        CLOSE(COLUMNS, out, scattered, 1e-11);
        if (squared) CLOSE(COLUMNS, squares, scattered_squares, 1e-11);
    }
    if (rows->index_type != PQ_DENSE) return;
    pq_gather_many(rows, OUTPUTS, v, out, squares, threads);
    CLOSE(OUTPUTS * ROWS, out, gathered, 1e-13), CLOSE(OUTPUTS * ROWS, squares, gathered_squares, 1e-13);
    pq_scatter_many(rows, OUTPUTS, c, out, squares, threads);
    CLOSE(OUTPUTS * COLUMNS, out, scattered, 1e-11);
    CLOSE(OUTPUTS * COLUMNS, squares, scattered_squares, 1e-11);
}

static void check_gram(const pq_lines *rows, const double *dense, int threads) {
    enum { SIZE = COLUMNS + 1 };
    double *weights = uniforms(ROWS, 0, 1.0 / ROWS), *center = uniforms(COLUMNS, -1, 1);
    double wanted[SIZE * SIZE] = {0}, a[SIZE] = {1};
    for (int64_t i = 0; i < ROWS; i++) {
        for (int j = 0; j < COLUMNS; j++) a[j + 1] = dense[i * COLUMNS + j] - center[j];
        for (int j = 0; j < SIZE; j++)
            for (int k = 0; k < SIZE; k++) wanted[j * SIZE + k] += weights[i] * a[j] * a[k];
    }
    for (int way = 0; way < (rows->index_type == PQ_DENSE ? 2 : 3); way++) {
        pq_gram_job job = {.matrix = rows, .by_rows = 1, .last = ROWS, .weights = weights,
                           .center = center, .ones = 1, .single = way == 1, .outer = way == 2};
        double out[SIZE * SIZE] = {0};
        EXPECT(pq_gram(&job, out, threads) == 0);
        CLOSE(SIZE * SIZE, out, wanted, job.single ? 1e-5 : 1e-12);
    }
}

static double value_of(const void *values, int64_t k, int value_type) {
    if (value_type == PQ_ONES) return 1;
    return value_type == PQ_FLOAT32 ? ((const float *)values)[k] : ((const double *)values)[k];
}

static void check_transposition(const pq_lines *rows, const double *dense, int threads) {
    enum { SELECTED = (COLUMNS + 1) / 2 };
    int64_t positions[SELECTED], starts[SELECTED + 1];
    uint8_t chosen[COLUMNS] = {0};
    int32_t slots[COLUMNS] = {0}, *indices = NEW(int32_t, SELECTED * ROWS);
    double *wanted = NEW(double, SELECTED * ROWS), *found = NEW(double, SELECTED * ROWS);
    void *values = NEW(double, SELECTED * ROWS);
    for (int s = 0; s < SELECTED; s++) {
        positions[s] = 2 * s, chosen[2 * s] = 1, slots[2 * s] = s;
        for (int64_t i = 0; i < ROWS; i++) wanted[s * ROWS + i] = dense[i * COLUMNS + 2 * s];
    }
    if (rows->index_type == PQ_DENSE) {
        pq_transpose_dense(rows, positions, SELECTED, values, threads);
        for (int64_t k = 0; k < SELECTED * ROWS; k++) found[k] = value_of(values, k, rows->value_type);
    } else {
        pq_transposition job = {rows, chosen, slots, SELECTED, threads,
                                NEW(uint64_t, rows->entries / 64 + ROWS), NEW(int64_t, threads * SELECTED)};
        pq_transpose_count(&job, starts);
        pq_transpose_fill(&job, indices, values);
        for (int s = 0; s < SELECTED; s++)
            for (int64_t k = starts[s]; k < starts[s + 1]; k++)
                found[s * ROWS + indices[k]] += value_of(values, k, rows->value_type);
    }
    CLOSE(SELECTED * ROWS, found, wanted, 0);
}

void check_matrices(int threads) {
    for (int index_type = PQ_DENSE; index_type <= PQ_INT64; index_type++)
        for (int value_type = PQ_FLOAT64; value_type <= PQ_ONES; value_type++) {
            if (index_type == PQ_DENSE && value_type == PQ_ONES) continue;
            double *dense = NEW(double, ROWS * COLUMNS);
            pq_lines rows = random_rows(value_type, index_type, dense);
            check_products(&rows, dense, threads);
            check_gram(&rows, dense, threads);
            check_transposition(&rows, dense, threads);
            if (index_type == PQ_DENSE) continue;
            int flags = value_type == PQ_ONES ? 0 : PQ_NOT_ALL_ONES;
            EXPECT(pq_inspect(&rows, threads) == flags);
            rows.length--;
            EXPECT(pq_inspect(&rows, threads) == (flags | PQ_OUT_OF_RANGE));
        }
}

/* At the slope of z, a loss and its conjugate add up to slope * z. */
void check_losses(int threads) {
    enum { COUNT = 40003 };
    double *z = uniforms(COUNT, -12, 12), *y = NEW(double, COUNT), *weights = uniforms(COUNT, 0.5, 2);
    double *slope = NEW(double, COUNT), *curvature = NEW(double, COUNT);
    double *first = NEW(double, COUNT), *second = NEW(double, COUNT), sum = 0, paired = 0;
    z[0] = 800, z[1] = -800;
    for (int i = 0; i < COUNT; i++) {
        y[i] = uniform(-1, 1) < 0 ? -1 : 1;
        double margin = y[i] * z[i], wrong = 1 / (1 + exp(margin));
        sum += weights[i] * (log1p(exp(-fabs(margin))) + fmax(-margin, 0));
        first[i] = -y[i] * weights[i] * wrong, second[i] = weights[i] * wrong * (1 - wrong);
        paired += first[i] * z[i];
    }
    NEAR(pq_logistic(COUNT, z, y, weights, slope, curvature, threads), sum, 1e-12);
    CLOSE(COUNT, slope, first, 1e-14), CLOSE(COUNT, curvature, second, 1e-14);
    NEAR(pq_logistic_conjugate(COUNT, slope, y, weights, 1, threads), paired - sum, 1e-11);

    sum = paired = 0;
    for (int i = 0; i < COUNT; i++) {
        first[i] = weights[i] * (z[i] - y[i]);
        sum += first[i] * (z[i] - y[i]) / 2, paired += first[i] * z[i];
    }
    NEAR(pq_squared(COUNT, z, y, weights, slope), sum, 1e-12);
    CLOSE(COUNT, slope, first, 1e-15);
    NEAR(pq_squared_conjugate(COUNT, slope, y, weights, 1), paired - sum, 1e-12);
    NEAR(pq_dot(COUNT, first, z), paired, 1e-12);
}
