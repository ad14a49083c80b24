/* The compiled loop. Each point of a path must be a fixed point of the proximal gradient step. */
#include "api/path.h"
#include "check.h"

enum { ROWS = 203, COLUMNS = 37, LAMS = 6, CLASSES = 3 };

/* Random columns, whose entries are also written to the zeroed array `dense`. */
static pq_lines random_columns(int index_type, double *dense) {
    double *values = NEW(double, ROWS * COLUMNS);
    int32_t *indices = NEW(int32_t, ROWS * COLUMNS);
    uintptr_t *value_starts = NEW(uintptr_t, COLUMNS), *index_starts = NEW(uintptr_t, COLUMNS);
    int64_t *sizes = NEW(int64_t, COLUMNS), k = 0;
    for (int j = 0; j < COLUMNS; j++) {
        value_starts[j] = (uintptr_t)(values + k), index_starts[j] = (uintptr_t)(indices + k);
        for (int i = 0; i < ROWS; i++) {
            if (index_type != PQ_DENSE && uniform(0, 1) < 0.7) continue;
            values[k] = dense[j * ROWS + i] = uniform(-2, 2);
            indices[k++] = i, sizes[j]++;
        }
    }
    return (pq_lines){COLUMNS, ROWS, k, PQ_FLOAT64, index_type, value_starts, index_starts, sizes};
}

/* They follow the first two columns. */
static double *noisy_targets(int loss, const double *dense) {
    double *y = NEW(double, CLASSES * ROWS);
    for (int i = 0; i < ROWS; i++) {
        double z = dense[i] - dense[ROWS + i] + uniform(-1, 2);
        if (loss == PQ_LOSS_SOFTMAX) y[((z > 0) + (z > 1)) * ROWS + i] = 1;
        else if (loss == PQ_LOSS_LOGISTIC) y[i] = z > 0 ? 1 : -1;
        else y[i] = loss == PQ_LOSS_POISSON ? floor(fmax(z, 0)) : z;
    }
    return y;
}

/* Of row i's loss, by its prediction z[k]. */
static double derivative(int loss, const double *z, const double *y, int i, int k) {
    double target = y[k * ROWS + i];
    if (loss == PQ_LOSS_SOFTMAX) return exp(z[k]) / (exp(z[0]) + exp(z[1]) + exp(z[2])) - target;
    if (loss == PQ_LOSS_LOGISTIC) return -target / (1 + exp(target * z[k]));
    return (loss == PQ_LOSS_POISSON ? exp(z[k]) : z[k]) - target;
}

static void expect_optimal(const pq_path_problem *problem, const double *dense,
                           const pq_path_results *found, int index) {
    const pq_point *point = &found->points[index];
    int outputs = (int)problem->design.outputs, size = COLUMNS * outputs;
    double *w = NEW(double, size), *stepped = NEW(double, size), pull[CLASSES] = {0};
    for (int64_t e = (int64_t)point->first_entry; e < (int64_t)point->last_entry; e++)
        w[found->indices[e]] = stepped[found->indices[e]] = found->values[e];
    for (int i = 0; i < ROWS; i++) {
        double z[CLASSES];
        memcpy(z, found->intercepts + index * outputs, outputs * sizeof *z);
        for (int c = 0; c < size; c++) z[c % outputs] += dense[c / outputs * ROWS + i] * w[c];
        for (int k = 0; k < outputs; k++) {
            double slope = derivative(problem->loss, z, problem->targets, i, k) / ROWS;
            pull[k] += slope;
            for (int j = 0; j < COLUMNS; j++) stepped[j * outputs + k] -= slope * dense[j * ROWS + i];
        }
    }
    for (int c = 0; c < size; c++) stepped[c] = shrunk(stepped[c], point->lam);
    CLOSE(size, w, stepped, 1e-5);
    CLOSE(outputs, pull, NEW(double, outputs), 1e-5);
    EXPECT(point->status == PQ_CONVERGED && point->last_entry > point->first_entry);
    const pq_iterate *last = &found->iterates[(int64_t)point->last_iterate - 1];
    EXPECT(last->gap <= 1e-9 * fabs(last->objective));
}

/* The context is how many points to allow. */
static int has_enough(void *context, int64_t points, const pq_iterate *newest) {
    return points >= *(int *)context;
}

static void check_path(int loss, int index_type, int threads) {
    double *dense = NEW(double, ROWS * COLUMNS), lams[LAMS];
    pq_lines columns = random_columns(index_type, dense);
    int outputs = loss == PQ_LOSS_SOFTMAX ? CLASSES : 1, size = (COLUMNS + 1) * outputs, allowed = 2;
    double *l1 = uniforms(size, 1, 1);
    memset(l1, 0, outputs * sizeof *l1);
    for (int index = 0; index < LAMS; index++) lams[index] = ldexp(0.04, -index);
    pq_path_problem problem = {
        .design = {.columns = &columns, .outputs = outputs, .intercept = 1, .threads = threads,
                   .units = uniforms(size, 1, 1), .weights = uniforms(ROWS, 1.0 / ROWS, 1.0 / ROWS)},
        .terms = &(pq_terms){.size = size, .lam = 1, .l1 = l1},
        .loss = loss, .quadratic = loss == PQ_LOSS_SQUARED, .targets = noisy_targets(loss, dense),
        .many_lams = 1, .context = &allowed, .poll = has_enough,
    };
    pq_path *path = pq_path_new(&problem, NEW(double, size));
    if (!path) abort();

    /* The caller interrupts the path, and then asks for the rest. */
    pq_path_request request = {
        .lams = lams, .count = LAMS, .max_iter = 100, .tol = 1e-9, .time_limit = INFINITY,
        .poll_each_point = 1,
    };
    pq_path_results found;
    pq_path_solve(path, &request, &found);
    EXPECT(found.ending == PQ_INTERRUPTED && found.point_count == allowed);
    for (int index = 0; index < found.point_count; index++) expect_optimal(&problem, dense, &found, index);
    request.lams += allowed, request.count -= allowed, allowed = LAMS;
    pq_path_solve(path, &request, &found);
    EXPECT(found.ending == PQ_CONVERGED && found.point_count == request.count);
    for (int index = 0; index < found.point_count; index++) expect_optimal(&problem, dense, &found, index);
    pq_path_free(path);
}

void check_paths(int threads) {
    static const int losses[] = {PQ_LOSS_SQUARED, PQ_LOSS_LOGISTIC, PQ_LOSS_SOFTMAX, PQ_LOSS_POISSON};
    for (size_t k = 0; k < sizeof losses / sizeof *losses; k++)
        check_path(losses[k], PQ_DENSE, threads), check_path(losses[k], PQ_INT32, threads);
}
