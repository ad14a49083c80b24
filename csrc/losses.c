/* Threading for the logistic kernels in simd/losses.h, and those of simd/families.h. */
#include "api/losses.h"
#include "isa.h"
#include "pool.h"

#define GRAIN 3000

typedef struct {
    const pq_family *family; /* NULL for the logistic loss */
    int64_t count;
    const double *input, *y, *weights;
    double *slope, *curvature, factor, sums[PQ_MAX_THREADS];
} rows;

static void loss_task(void *context, int task, int tasks) {
    rows *r = context;
    int64_t at = pq_share(r->count, task, tasks), count = pq_share(r->count, task + 1, tasks) - at;
    const double *z = r->input + at, *y = r->y + at, *weights = r->weights + at;
    double *slope = r->slope + at, *curvature = r->curvature + at;
    r->sums[task] = r->family ? pq_isa->family_loss(r->family, count, z, y, weights, slope, curvature)
                              : pq_isa->logistic(count, z, y, weights, slope, curvature);
}

static void conjugate_task(void *context, int task, int tasks) {
    rows *r = context;
    int64_t at = pq_share(r->count, task, tasks), count = pq_share(r->count, task + 1, tasks) - at;
    const double *slope = r->input + at, *y = r->y + at, *weights = r->weights + at;
    r->sums[task] = r->family ? pq_isa->family_conjugate(r->family, count, slope, y, weights, r->factor)
                              : pq_isa->logistic_conjugate(count, slope, y, weights, r->factor);
}

static double sum_in_parallel(pq_task task, rows *r, int threads) {
    int tasks = pq_task_count(threads, (double)r->count, GRAIN);
    pq_parallel(task, r, tasks);
    double sum = 0;
    for (int t = 0; t < tasks; t++) sum += r->sums[t];
    return sum;
}

double pq_family_loss(const pq_family *family, int64_t count, const double *z, const double *y,
                      const double *weights, double *slope, double *curvature, int threads) {
    rows r = {family, count, z, y, weights, slope, curvature, 0, {0}};
    return sum_in_parallel(loss_task, &r, threads);
}

double pq_family_conjugate(const pq_family *family, int64_t count, const double *slope,
                           const double *y, const double *weights, double factor, int threads) {
    rows r = {family, count, slope, y, weights, 0, 0, factor, {0}};
    return sum_in_parallel(conjugate_task, &r, threads);
}

double pq_logistic(int64_t count, const double *z, const double *y, const double *weights,
                   double *slope, double *curvature, int threads) {
    return pq_family_loss(0, count, z, y, weights, slope, curvature, threads);
}

double pq_logistic_conjugate(int64_t count, const double *slope, const double *y,
                             const double *weights, double factor, int threads) {
    return pq_family_conjugate(0, count, slope, y, weights, factor, threads);
}
