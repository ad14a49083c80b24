/* Dense products with several vectors: each block of the matrix serves them all while in cache. */
#include <string.h>

#include "isa.h"
#include "lines.h"

#define GRAIN 40000
#define MOST_LINES 32

typedef struct {
    const pq_lines *matrix;
    int64_t outputs;
    const double *vectors;
    double *out, *squares;
} many;

static int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }

static pq_lines block_of(const pq_lines *matrix, int64_t line, int64_t count, int64_t position,
                         int64_t length, uintptr_t *addresses) {
    uintptr_t skipped = (uintptr_t)position * (matrix->value_type == PQ_FLOAT64 ? 8 : 4);
    for (int64_t j = 0; j < count; j++) addresses[j] = matrix->values[line + j] + skipped;
    return (pq_lines){count, length, count * length, matrix->value_type, PQ_DENSE, addresses, NULL, NULL};
}

static void gather_task(void *context, int task, int tasks) {
    const many *m = context;
    int64_t count = m->matrix->count, length = m->matrix->length;
    int64_t first = pq_share(count, task, tasks), last = pq_share(count, task + 1, tasks);
    uintptr_t addresses[4];
    for (int64_t position = 0; position < length; position += 768)
        for (int64_t line = first; line < last; line += 4) {
            pq_lines block = block_of(m->matrix, line, least(4, last - line), position,
                                      least(768, length - position), addresses);
            for (int64_t k = 0; k < m->outputs; k++) {
                double sums[4], squares[4];
                pq_isa->gather_dense(&block, 0, block.count, m->vectors + k * length + position, sums,
                                     m->squares ? squares : NULL);
                for (int64_t j = 0; j < block.count; j++) {
                    m->out[k * count + line + j] += sums[j];
                    if (m->squares) m->squares[k * count + line + j] += squares[j];
                }
            }
        }
}

static void scatter_task(void *context, int task, int tasks) {
    const many *m = context;
    int64_t count = m->matrix->count, length = m->matrix->length, last = pq_share(length, task + 1, tasks);
    uintptr_t addresses[MOST_LINES];
    for (int64_t position = pq_share(length, task, tasks); position < last; position += 1024)
        for (int64_t line = 0; line < count; line += MOST_LINES) {
            pq_lines block = block_of(m->matrix, line, least(MOST_LINES, count - line), position,
                                      least(1024, last - position), addresses);
            for (int64_t k = 0, at = position; k < m->outputs; k++, at += length)
                pq_isa->scatter_dense(&block, 0, block.count, m->vectors + k * count + line, m->out + at,
                                      m->squares ? m->squares + at : NULL);
        }
}

static void run(pq_task task, many m, int64_t results, int threads) {
    size_t bytes = (size_t)(m.outputs * results) * sizeof *m.out;
    memset(m.out, 0, bytes);
    if (m.squares) memset(m.squares, 0, bytes);
    pq_parallel(task, &m, pq_task_count(threads, (double)m.matrix->entries * m.outputs, GRAIN));
}

void pq_gather_many(const pq_lines *matrix, int64_t outputs, const double *v, double *out,
                    double *squares, int threads) {
    run(gather_task, (many){matrix, outputs, v, out, squares}, matrix->count, threads);
}

void pq_scatter_many(const pq_lines *matrix, int64_t outputs, const double *c, double *out,
                     double *squares, int threads) {
    run(scatter_task, (many){matrix, outputs, c, out, squares}, matrix->length, threads);
}
