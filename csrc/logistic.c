/* Threading for the logistic kernels in simd/losses.h. */
#include "api/losses.h"
#include "isa.h"
#include "pool.h"

#define GRAIN 3000

typedef struct {
    int64_t count;
    const double *input, *y, *weights;
    double *slope, *curvature, factor, sums[PQ_MAX_THREADS];
} rows;

static void loss_task(void *context, int task, int tasks) {
    rows *r = context;
    int64_t at = pq_share(r->count, task, tasks), count = pq_share(r->count, task + 1, tasks) - at;
    r->sums[task] = pq_isa->logistic(count, r->input + at, r->y + at, r->weights + at,
                                     r->slope + at, r->curvature + at);
}

static void conjugate_task(void *context, int task, int tasks) {
    rows *r = context;
    int64_t at = pq_share(r->count, task, tasks), count = pq_share(r->count, task + 1, tasks) - at;
    r->sums[task] = pq_isa->logistic_conjugate(count, r->input + at, r->y + at, r->weights + at, r->factor);
}

static double sum_in_parallel(pq_task task, rows *r, int threads) {
    int tasks = pq_task_count(threads, (double)r->count, GRAIN);
    pq_parallel(task, r, tasks);
    double sum = 0;
    for (int t = 0; t < tasks; t++) sum += r->sums[t];
    return sum;
}

double pq_logistic(int64_t count, const double *z, const double *y, const double *weights,
                   double *slope, double *curvature, int threads) {
    rows r = {count, z, y, weights, slope, curvature, 0, {0}};
    return sum_in_parallel(loss_task, &r, threads);
}

double pq_logistic_conjugate(int64_t count, const double *slope, const double *y,
                             const double *weights, double factor, int threads) {
    rows r = {count, slope, y, weights, 0, 0, factor, {0}};
    return sum_in_parallel(conjugate_task, &r, threads);
}
