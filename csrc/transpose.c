/* Copying chosen positions of every line into lines of their own. */
#include <string.h>

#include "api/matrix.h"
#include "lines.h"

INLINE void copy_value(void *to, int64_t at, const void *from, int64_t k, int value_type) {
    if (value_type == PQ_FLOAT64) ((double *)to)[at] = ((const double *)from)[k];
    if (value_type == PQ_FLOAT32) ((float *)to)[at] = ((const float *)from)[k];
}

typedef struct {
    const pq_transposition *job;
    int32_t *indices; /* NULL while counting */
    void *values;
    int64_t bounds[PQ_MAX_THREADS + 1];
} sparse_job;

/* A bit for each of up to 64 entries, set if it is chosen. A branch here would be unpredictable. */
INLINE uint64_t mark(const uint8_t *chosen, const void *indices, int64_t start, int64_t count,
                     int index_type) {
    uint64_t marks = 0;
    int64_t k = 0;
    for (; k + 8 <= count; k += 8) {
        unsigned byte = 0;
        int64_t at[8];
        indices_at(indices, start + k, 8, at, index_type);
        for (int b = 7; b >= 0; b--) byte = 2 * byte + chosen[at[b]];
        marks |= (uint64_t)byte << k;
    }
    for (; k < count; k++) marks |= (uint64_t)chosen[index_at(indices, start + k, index_type)] << k;
    return marks;
}

/* Counting leaves the marks behind, so that filling reads only the chosen entries. */
INLINE void transpose_lines(const sparse_job *s, int task, int index_type, int value_type) {
    const pq_transposition *job = s->job;
    const pq_lines *matrix = job->matrix;
    int64_t *cursors = job->cursors + task * job->selected;
    uint64_t *marks = job->marks;
    for (int64_t j = 0; j < s->bounds[task]; j++) marks += (matrix->sizes[j] + 63) / 64;
    for (int64_t j = s->bounds[task]; j < s->bounds[task + 1]; j++) {
        const void *values = values_of(matrix, j, value_type), *indices = (const void *)matrix->indices[j];
        for (int64_t start = 0, size = matrix->sizes[j]; start < size; start += 64, marks++) {
            if (!s->indices)
                *marks = mark(job->chosen, indices, start, size - start < 64 ? size - start : 64, index_type);
            for (uint64_t left = *marks; left; left &= left - 1) {
                int64_t k = start + __builtin_ctzll(left);
                int64_t at = cursors[job->slots[index_at(indices, k, index_type)]]++;
                if (!s->indices) continue;
                s->indices[at] = (int32_t)j;
                copy_value(s->values, at, values, k, value_type);
            }
        }
    }
}

static void sparse_task(void *context, int task, int tasks) {
    const sparse_job *s = context;
    (void)tasks;
    WITH_SPARSE_TYPES(s->job->matrix, transpose_lines, s, task);
}

void pq_transpose_fill(const pq_transposition *job, int32_t *indices, void *values) {
    sparse_job s = {job, indices, values, {0}};
    pq_split_lines(job->matrix, job->tasks, s.bounds);
    pq_parallel(sparse_task, &s, job->tasks);
}

void pq_transpose_count(const pq_transposition *job, int64_t *starts) {
    memset(job->cursors, 0, (size_t)(job->tasks * job->selected) * sizeof *job->cursors);
    pq_transpose_fill(job, NULL, NULL);
    int64_t at = starts[0] = 0;
    for (int64_t slot = 0; slot < job->selected; starts[++slot] = at)
        for (int task = 0; task < job->tasks; task++) {
            int64_t *cursor = job->cursors + task * job->selected + slot, count = *cursor;
            *cursor = at;
            at += count;
        }
}

typedef struct {
    const pq_lines *matrix;
    const int64_t *positions;
    int64_t selected;
    void *values;
} dense_job;

/* Sixteen lines at a time, so that each write fills whole cache lines. */
INLINE void transpose_block(const dense_job *t, int64_t first, int64_t last, int value_type) {
    int64_t count = t->matrix->count;
    for (int64_t start = first; start < last; start += 16) {
        int64_t end = last - start < 16 ? last : start + 16, fetched = -8;
        for (int64_t s = 0; s < t->selected; s++) {
            int64_t position = t->positions[s];
            if (position >= fetched + 8) { /* too irregular for the processor to foresee */
                fetched = position & ~(int64_t)7;
                for (int64_t j = end; j < end + 16 && j < last; j++)
                    __builtin_prefetch((const char *)t->matrix->values[j] + position * (value_type == PQ_FLOAT64 ? 8 : 4), 0, 2);
            }
            for (int64_t j = start; j < end; j++)
                copy_value(t->values, s * count + j, values_of(t->matrix, j, value_type), position, value_type);
        }
    }
}

static void dense_task(void *context, int task, int tasks) {
    const dense_job *t = context;
    int64_t count = t->matrix->count;
    WITH_DENSE_TYPE(t->matrix, transpose_block, t, pq_share(count, task, tasks), pq_share(count, task + 1, tasks));
}

void pq_transpose_dense(const pq_lines *matrix, const int64_t *positions, int64_t selected,
                        void *out, int threads) {
    dense_job t = {matrix, positions, selected, out};
    pq_parallel(dense_task, &t, pq_task_count(threads, (double)matrix->count * selected, 20000));
}
