/* Products with the data matrix: the sparse loops, and the threading of both kinds. */
#include <stdlib.h>

#include "isa.h"
#include "lines.h"

/* Entries per thread below which a second thread does not pay. */
#define SPARSE_GRAIN 20000
#define DENSE_GRAIN 40000
#define LINE_COST 12 /* entering a sparse line, in entries */

static inline int64_t line_work(const pq_lines *matrix, const double *c, int64_t j) {
    int64_t work = matrix->index_type == PQ_DENSE ? matrix->length : matrix->sizes[j] + LINE_COST;
    return !c || c[j] != 0 ? work : 0;
}

static int64_t total_work(const pq_lines *matrix, const double *c) {
    if (!c) return matrix->entries + (matrix->index_type == PQ_DENSE ? 0 : LINE_COST * matrix->count);
    int64_t work = 0;
    for (int64_t j = 0; j < matrix->count; j++) work += line_work(matrix, c, j);
    return work;
}

static void split(const pq_lines *matrix, const double *c, int64_t work, int tasks, int64_t *bounds) {
    int64_t j = 0, done = 0;
    for (int t = 0; t < tasks; t++) {
        int64_t goal = pq_share(work, t, tasks);
        if (!c && matrix->index_type == PQ_DENSE) j = pq_share(matrix->count, t, tasks), goal = 0;
        for (; !c && done < goal && j + 64 <= matrix->count; j += 64) { /* 64 lines at a time */
            int64_t block = 64 * LINE_COST;
            for (int i = 0; i < 64; i++) block += matrix->sizes[j + i];
            if (done + block > goal) break;
            done += block;
        }
        for (; done < goal && j < matrix->count; j++) done += line_work(matrix, c, j);
        bounds[t] = j;
    }
    bounds[tasks] = matrix->count;
}

void pq_split_lines(const pq_lines *matrix, int tasks, int64_t *bounds) {
    split(matrix, NULL, total_work(matrix, NULL), tasks, bounds);
}

static int grain(const pq_lines *matrix) {
    return matrix->index_type == PQ_DENSE ? DENSE_GRAIN : SPARSE_GRAIN;
}

INLINE void gather_sparse(const pq_lines *matrix, int64_t first, int64_t last, const double *v,
                          double *out, double *squares, int with_squares, int index_type,
                          int value_type) {
    for (int64_t j = first; j < last; j++) {
        const void *values = values_of(matrix, j, value_type);
        const void *indices = (const void *)matrix->indices[j];
        int64_t size = matrix->sizes[j], k = 0;
        double sums[4] = {0}, square_sums[4] = {0};
        for (; k + 4 <= size; k += 4) {
            int64_t at[4] = {0}; /* paired loads pay only when there are no values to load */
            if (value_type == PQ_ONES) indices_at(indices, k, 4, at, index_type);
            for (int s = 0; s < 4; s++) {
                int64_t i = value_type == PQ_ONES ? at[s] : index_at(indices, k + s, index_type);
                double x = value_at(values, k + s, value_type), product = x * v[i];
                sums[s] += product;
                square_sums[s] += product * x;
            }
        }
        for (; k < size; k++) {
            double x = value_at(values, k, value_type), product = x * v[index_at(indices, k, index_type)];
            sums[0] += product;
            square_sums[0] += product * x;
        }
        out[j] = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        if (with_squares)
            squares[j] = (square_sums[0] + square_sums[1]) + (square_sums[2] + square_sums[3]);
    }
}

INLINE void scatter_sparse(const pq_lines *matrix, int64_t first, int64_t last, const double *c,
                           double *out, double *squares, int with_squares, int index_type,
                           int value_type) {
    for (int64_t j = first; j < last; j++) {
        double factor = c[j];
        if (factor == 0) continue;
        const void *values = values_of(matrix, j, value_type);
        const void *indices = (const void *)matrix->indices[j];
        int64_t size = matrix->sizes[j], k = 0;
        /* A line's indices are distinct, so eight loads need not wait for each other's stores. */
        for (; !with_squares && k + 8 <= size; k += 8) {
            int64_t at[8];
            double sums[8];
            indices_at(indices, k, 8, at, index_type);
            for (int s = 0; s < 8; s++) sums[s] = out[at[s]] + factor * value_at(values, k + s, value_type);
            for (int s = 0; s < 8; s++) out[at[s]] = sums[s];
        }
        for (; k < size; k++) {
            double x = value_at(values, k, value_type);
            int64_t i = index_at(indices, k, index_type);
            out[i] += factor * x;
            if (with_squares) squares[i] += factor * x * x;
        }
    }
}

typedef struct {
    const pq_lines *matrix;
    const double *vector;
    double start, *out, *squares, *spare;
    int64_t bounds[PQ_MAX_THREADS + 1];
    int flags[PQ_MAX_THREADS];
} product;

static void inspect_task(void *context, int task, int tasks) {
    product *p = context;
    (void)tasks;
    p->flags[task] = pq_isa->inspect(p->matrix, p->bounds[task], p->bounds[task + 1]);
}

int pq_inspect(const pq_lines *matrix, int threads) {
    product p = {.matrix = matrix};
    int tasks = pq_task_count(threads, (double)matrix->entries, DENSE_GRAIN), flags = 0;
    pq_split_lines(matrix, tasks, p.bounds);
    pq_parallel(inspect_task, &p, tasks);
    for (int t = 0; t < tasks; t++) flags |= p.flags[t];
    return flags;
}

static void gather_task(void *context, int task, int tasks) {
    const product *p = context;
    const pq_lines *m = p->matrix;
    int64_t first = p->bounds[task], last = p->bounds[task + 1];
    (void)tasks;
    if (m->index_type == PQ_DENSE) pq_isa->gather_dense(m, first, last, p->vector, p->out, p->squares);
    else if (p->squares) WITH_SPARSE_TYPES(m, gather_sparse, m, first, last, p->vector, p->out, p->squares, 1);
    else WITH_SPARSE_TYPES(m, gather_sparse, m, first, last, p->vector, p->out, NULL, 0);
}

void pq_gather(const pq_lines *matrix, const double *v, double *out, double *squares, int threads) {
    product p = {.matrix = matrix, .vector = v, .out = out, .squares = squares};
    int tasks = pq_task_count(threads, (double)matrix->entries, grain(matrix));
    pq_split_lines(matrix, tasks, p.bounds);
    pq_parallel(gather_task, &p, tasks);
}

/* Task 0 sums into the outputs, and every other task into spare vectors of its own. */
static double *spare_of(const product *p, int task) {
    return p->spare + (task - 1) * (p->squares ? 2 : 1) * p->matrix->length;
}

static void scatter_task(void *context, int task, int tasks) {
    const product *p = context;
    const pq_lines *m = p->matrix;
    int64_t first = p->bounds[task], last = p->bounds[task + 1];
    double *out = task ? spare_of(p, task) : p->out, start = task ? 0 : p->start;
    double *squares = task && p->squares ? out + m->length : p->squares;
    (void)tasks;
    for (int64_t i = 0; i < m->length; i++) out[i] = start;
    for (int64_t i = 0; squares && i < m->length; i++) squares[i] = 0;
    if (m->index_type == PQ_DENSE) pq_isa->scatter_dense(m, first, last, p->vector, out, squares);
    else if (squares) WITH_SPARSE_TYPES(m, scatter_sparse, m, first, last, p->vector, out, squares, 1);
    else WITH_SPARSE_TYPES(m, scatter_sparse, m, first, last, p->vector, out, NULL, 0);
}

static void merge_task(void *context, int task, int tasks) {
    const product *p = context;
    int64_t length = p->matrix->length;
    int64_t first = pq_share(length, task, tasks), last = pq_share(length, task + 1, tasks);
    for (int t = 1; t < tasks; t++) {
        const double *spare = spare_of(p, t);
        for (int64_t i = first; i < last; i++) p->out[i] += spare[i];
        for (int64_t i = first; p->squares && i < last; i++) p->squares[i] += spare[length + i];
    }
}

int pq_scatter(const pq_lines *matrix, const double *c, double start, double *out,
               double *squares, int threads) {
    if (squares && matrix->value_type == PQ_ONES) { /* a one is its own square */
        int failed = pq_scatter(matrix, c, 0, squares, NULL, threads);
        for (int64_t i = 0; !failed && i < matrix->length; i++) out[i] = start + squares[i];
        return failed;
    }
    product p = {.matrix = matrix, .vector = c, .start = start, .out = out, .squares = squares};
    /* Zeros are worth counting in coefficients, but not in a long vector of residuals. */
    if (matrix->count > matrix->length) c = NULL;
    int64_t work = total_work(matrix, c);
    int tasks = pq_task_count(threads, (double)work, grain(matrix) + 2.0 * matrix->length);
    size_t spare = (size_t)(tasks - 1) * (squares ? 2 : 1) * (size_t)matrix->length;
    if (tasks > 1 && !(p.spare = malloc((spare + 1) * sizeof *out))) return -1;
    split(matrix, c, work, tasks, p.bounds);
    pq_parallel(scatter_task, &p, tasks);
    if (tasks > 1) pq_parallel(merge_task, &p, tasks);
    free(p.spare);
    return 0;
}
