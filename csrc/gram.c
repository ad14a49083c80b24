/* Weighted Gram matrices: the sparse loop, the threading, and the sampling of rows. */
#include <stdlib.h>

#include "isa.h"
#include "lines.h"
#include "random.h"

#define SPARE_BYTES 4e8 /* for all the threads' partial sums together */

typedef struct {
    const pq_gram_job *job;
    int64_t size;
    double *partials; /* per task: rows known..size of the lower triangle, then a spare row */
    int failed[PQ_MAX_THREADS];
} gram;

static int64_t partial_length(const gram *g) { return (g->size - g->job->known + 1) * g->size; }

/* Indices are sorted, so entry k pairs with entries 0..k. `sums` gets the weighted sum of rows. */
INLINE void add_outer_products(const gram *g, int64_t first, int64_t last, double *lower,
                               double *sums, int index_type, int value_type) {
    const pq_gram_job *job = g->job;
    for (int64_t i = first; i < last; i++) {
        const void *values = values_of(job->matrix, i, value_type);
        const void *indices = (const void *)job->matrix->indices[i];
        if (job->ones) sums[0] += job->weights[i];
        for (int64_t k = 0; k < job->matrix->sizes[i]; k++) {
            int64_t j = index_at(indices, k, index_type) + job->ones;
            double factor = job->weights[i] * value_at(values, k, value_type);
            sums[j] += factor;
            if (j < job->known) continue;
            double *row = lower + (j - job->known) * g->size + job->ones;
            for (int64_t l = 0; l <= k; l++)
                row[index_at(indices, l, index_type)] += factor * value_at(values, l, value_type);
        }
    }
}

static void add_ones_and_center(const gram *g, double *lower, const double *sums) {
    const double *center = g->job->center;
    for (int64_t i = g->job->known; i < g->size; i++) {
        double *row = lower + (i - g->job->known) * g->size;
        row[0] = sums[i] - (center && i ? center[i - 1] * sums[0] : 0);
        for (int64_t j = 1; center && j <= i; j++)
            row[j] -= center[i - 1] * sums[j] + center[j - 1] * row[0];
    }
}

static void gram_task(void *context, int task, int tasks) {
    gram *g = context;
    const pq_gram_job *job = g->job;
    int64_t first = job->first + pq_share(job->last - job->first, task, tasks);
    int64_t last = job->first + pq_share(job->last - job->first, task + 1, tasks);
    double *lower = g->partials + task * partial_length(g), *sums = lower + partial_length(g) - g->size;
    for (int64_t i = 0; i < partial_length(g); i++) lower[i] = 0;
    if (!job->outer) {
        g->failed[task] = pq_isa->gram_panels(job, first, last, g->size, lower);
        return;
    }
    WITH_SPARSE_TYPES(job->matrix, add_outer_products, g, first, last, lower, sums);
    if (job->ones) add_ones_and_center(g, lower, sums);
}

int pq_gram(const pq_gram_job *job, double *out, int threads) {
    int64_t size = (job->by_rows ? job->matrix->length : job->matrix->count) + job->ones;
    gram g = {job, size, NULL, {0}};
    int64_t length = partial_length(&g), rows = job->last - job->first;
    int tasks = pq_task_count(threads, (double)rows * (length + 16 * size), 3e5 + 24.0 * length);
    tasks = pq_task_count(tasks, SPARE_BYTES, 8.0 * length);
    if (!(g.partials = malloc((size_t)(tasks * length + 1) * sizeof *out))) return -1;
    pq_parallel(gram_task, &g, tasks);
    int failed = 0;
    for (int t = 0; t < tasks; t++) failed |= g.failed[t];
    for (int64_t i = job->known; i < size; i++) {
        double *row = out + i * size;
        for (int t = 0; t < tasks; t++)
            for (int64_t j = 0; j <= i; j++) row[j] += g.partials[t * length + (i - job->known) * size + j];
    }
    for (int64_t top = job->known; top < size; top += 8) /* eight rows fill a cache line each */
        for (int64_t j = 0; j < top + 8 && j < size; j++)
            for (int64_t i = j < top ? top : j + 1; i < top + 8 && i < size; i++)
                out[j * size + i] = out[i * size + j];
    free(g.partials);
    return failed;
}

/* Heavy rows are all kept. The light ones are laid end to end, and one point is drawn in each
 * stretch of equal weight. */
int64_t pq_sample_rows(const double *weights, int64_t count, int64_t target, uint64_t seed,
                       int64_t *picks, double *picked_weights) {
    double sums[4] = {0};
    int64_t whole = count - count % 4;
    for (int64_t i = 0; i < whole; i += 4)
        for (int s = 0; s < 4; s++) sums[s] += weights[i + s];
    for (int64_t i = whole; i < count; i++) sums[0] += weights[i];
    double stretch = ((sums[0] + sums[1]) + (sums[2] + sums[3])) / (double)target;
    if (!(stretch > 0)) return 0;
    int64_t picked = 0, draws = 0;
    double covered = 0, next = random_fraction(&seed) * stretch;
    for (int64_t i = 0; i < count && picked < target + 2; i++) {
        double weight = weights[i];
        if (weight < stretch) {
            covered += weight;
            for (weight = 0; covered > next; weight += stretch)
                next = ((double)++draws + random_fraction(&seed)) * stretch;
        }
        if (weight > 0) picks[picked] = i, picked_weights[picked++] = weight;
    }
    return picked;
}
