/* The Gram matrix by panels: a few hundred rows are centred, weighted and packed by columns,
 * then multiplied in register tiles while they are in cache. */
#pragma once
#include "simd/vector.h"

#define PANEL_BYTES 2048                /* of one column */
#define PANEL_STRIDE (PANEL_BYTES + 64) /* off a power of two, so columns share no cache set */
#define TILE_GROUP 12                   /* columns that stay in the first-level cache */
#define TILE_WIDTH (LANES == 8 ? 6 : 3) /* by 4 columns: as many sums as there are registers for */

INLINE void put(char *panel, int64_t column, int64_t row, double x, int single) {
    if (single) ((float *)(panel + column * PANEL_STRIDE))[row] = (float)x;
    else ((double *)(panel + column * PANEL_STRIDE))[row] = x;
}

INLINE void pack_columns(const pq_gram_job *job, int64_t start, int64_t rows,
                         const double *restrict roots, char *restrict panel, int single, int type) {
    for (int64_t j = 0; j < job->matrix->count; j++) {
        const void *line = values_of(job->matrix, j, type);
        double center = job->center ? job->center[j] : 0;
        if (job->picks)
            for (int64_t i = 0; i < rows; i++)
                put(panel, j, i, (value_at(line, job->picks[start + i], type) - center) * roots[i], single);
        else
            for (int64_t i = 0; i < rows; i++)
                put(panel, j, i, (value_at(line, start + i, type) - center) * roots[i], single);
    }
}

INLINE void pack_dense_rows(const pq_gram_job *job, int64_t start, int64_t rows,
                            const double *roots, char *panel, int single, int type) {
    for (int64_t i = 0; i < rows; i++) {
        const void *line = values_of(job->matrix, start + i, type);
        for (int64_t j = 0; j < job->matrix->length; j++) {
            double center = job->center ? job->center[j] : 0;
            put(panel, j, i, (value_at(line, j, type) - center) * roots[i], single);
        }
    }
}

INLINE void pack_sparse_rows(const pq_gram_job *job, int64_t start, int64_t rows,
                             const double *restrict roots, char *restrict panel, int single,
                             int index_type, int value_type) {
    const pq_lines *matrix = job->matrix;
    for (int64_t j = 0; j < matrix->length; j++) {
        double center = job->center ? job->center[j] : 0;
        for (int64_t i = 0; i < rows; i++) put(panel, j, i, -center * roots[i], single);
    }
    for (int64_t i = 0; i < rows; i++) {
        const void *values = values_of(matrix, start + i, value_type);
        const void *indices = (const void *)matrix->indices[start + i];
        for (int64_t k = 0; k < matrix->sizes[start + i]; k++) {
            int64_t j = index_at(indices, k, index_type);
            double center = job->center ? job->center[j] : 0;
            put(panel, j, i, (value_at(values, k, value_type) - center) * roots[i], single);
        }
    }
}

INLINE void pack(const pq_gram_job *job, int64_t start, int64_t rows, const double *roots,
                 char *panel, int single) {
    const pq_lines *matrix = job->matrix;
    if (job->ones) {
        for (int64_t i = 0; i < rows; i++) put(panel, 0, i, roots[i], single);
        panel += PANEL_STRIDE;
    }
    if (!job->by_rows)
        WITH_DENSE_TYPE(matrix, pack_columns, job, start, rows, roots, panel, single);
    else if (matrix->index_type == PQ_DENSE)
        WITH_DENSE_TYPE(matrix, pack_dense_rows, job, start, rows, roots, panel, single);
    else
        WITH_SPARSE_TYPES(matrix, pack_sparse_rows, job, start, rows, roots, panel, single);
}

typedef float quad __attribute__((vector_size(16)));

INLINE quad folded(floats v) {
    quad quads[LANES / 2];
    memcpy(quads, &v, sizeof v);
    for (int q = 1; q < LANES / 2; q++) quads[0] += quads[q];
    return quads[0];
}

INLINE quad pair_sums(quad a, quad b) {
    return (quad){a[0], a[2], b[0], b[2]} + (quad){a[1], a[3], b[1], b[3]};
}

/* Four totals at once take a third of the shuffles that four apart would. */
INLINE void single_totals(const floats v[4], double out[4]) {
    quad sums = pair_sums(pair_sums(folded(v[0]), folded(v[1])), pair_sums(folded(v[2]), folded(v[3])));
    for (int r = 0; r < 4; r++) out[r] = sums[r];
}

INLINE void double_totals(const vec v[4], double out[4]) {
    for (int r = 0; r < 4; r++) out[r] = total(v[r]);
}

#define EACH(s, count) _Pragma("GCC unroll 6") for (int s = 0; s < count; s++)

#define DEFINE_TILE(name, type, totals)                                                      \
    static void name(const char *left, const char *right, int64_t bytes, double tile[][4]) { \
        type sums[TILE_WIDTH][4], b[TILE_WIDTH];                                             \
        EACH(s, TILE_WIDTH) EACH(r, 4) sums[s][r] = (type){0};                               \
        for (int64_t at = 0; at < bytes; at += sizeof(type)) {                               \
            EACH(s, TILE_WIDTH) b[s] = *(const type *)(right + s * PANEL_STRIDE + at);       \
            EACH(r, 4) {                                                                     \
                type a = *(const type *)(left + r * PANEL_STRIDE + at);                      \
                IN_REGISTER(a);                                                              \
                EACH(s, TILE_WIDTH) sums[s][r] += a * b[s];                                  \
            }                                                                                \
        }                                                                                    \
        EACH(s, TILE_WIDTH) totals(sums[s], tile[s]);                                        \
    }

/* With 16 registers the compiler would rather load `a` three times, and loads are the limit. */
#if LANES == 4
#define IN_REGISTER(v) __asm__("" : "+x"(v))
#else
#define IN_REGISTER(v)
#endif

DEFINE_TILE(single_tile, floats, single_totals)
DEFINE_TILE(double_tile, vec, double_totals)

static void multiply_panel(const pq_gram_job *job, const char *panel, int64_t bytes, int64_t size,
                           double unit, double *lower) {
    for (int64_t group = 0; group < size; group += TILE_GROUP)
        for (int64_t i = group > job->known ? group : job->known; i < size; i += 4)
            for (int64_t j = group; j < group + TILE_GROUP && j < i + 4 && j < size; j += TILE_WIDTH) {
                double tile[TILE_WIDTH][4];
                (job->single ? single_tile : double_tile)(panel + i * PANEL_STRIDE,
                                                          panel + j * PANEL_STRIDE, bytes, tile);
                double *corner = lower + (i - job->known) * size + j;
                if (i + 4 <= size && j + TILE_WIDTH <= i) {
                    EACH(r, 4) EACH(s, TILE_WIDTH) corner[r * size + s] += unit * tile[s][r];
                    continue;
                }
                for (int r = 0; r < 4 && i + r < size; r++)
                    for (int s = 0; s < TILE_WIDTH && j + s <= i + r; s++)
                        corner[r * size + s] += unit * tile[s][r];
            }
}

/* Add rows first..last to `lower`: rows known..size of the lower triangle. */
static int gram_panels(const pq_gram_job *job, int64_t first, int64_t last, int64_t size,
                       double *lower) {
    int64_t item = job->single ? 4 : 8, height = PANEL_BYTES / item;
    char *panel = pq_aligned_alloc((size_t)(size + 6) * PANEL_STRIDE);
    if (!panel) return -1;
    memset(panel + size * PANEL_STRIDE, 0, 6 * PANEL_STRIDE);
    for (int64_t start = first; start < last; start += height) {
        int64_t rows = last - start < height ? last - start : height;
        int64_t bytes = (rows * item + 63) / 64 * 64;
        const double *weights = job->weights + start;
        /* Weights are relative to the panel's largest, to stay in the range of float32. */
        double roots[PANEL_BYTES / 4], unit = 0;
        int64_t unequal = 0;
        for (int64_t i = 0; i < rows; i++) unequal += weights[i] != weights[0];
        for (int64_t i = 0; i < (unequal ? rows : 1); i++) unit = weights[i] > unit ? weights[i] : unit;
        if (unit < DBL_MIN) continue;
        if (unequal)
            for (int64_t i = 0; i < rows; i++) roots[i] = sqrt(weights[i] * (1 / unit) + 1e-24);
        else
            for (int64_t i = 0; i < rows; i++) roots[i] = 1;
        if (job->single) pack(job, start, rows, roots, panel, 1);
        else pack(job, start, rows, roots, panel, 0);
        if (bytes > rows * item)
            for (int64_t j = 0; j < size; j++)
                memset(panel + j * PANEL_STRIDE + rows * item, 0, (size_t)(bytes - rows * item));
        multiply_panel(job, panel, bytes, size, unit, lower);
    }
    pq_aligned_free(panel);
    return 0;
}
