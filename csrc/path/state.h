/* All that the compiled loop keeps from one step, and one lam, to the next. */
#pragma once
#include "api/path.h"
#include "path/factor.h"
#include "path/subset.h"

#define RUNNING (-1)
#define POLL_SECONDS 0.02
#define LEAST_FLOOR 1e-12 /* of a row's curvature in the model, relative to the usual curvature */

/* The loss at z. With softmax, `curvature` holds the probabilities, which determine it. */
typedef struct {
    double *z, *slope, *curvature, value;
} row_state;

/* The Hessian of f at an earlier point, on coordinates that have slots in order of arrival. */
typedef struct {
    int64_t size, capacity;
    int64_t *slots;             /* by coordinate of the whole problem: its slot, or -1 */
    int64_t *ids;               /* the inverse */
    double *matrix, *scratch;   /* rows are `capacity` apart */
    double *diagonal;           /* before damping and the ridge term were added */
    double *weights, *shares;   /* of the rows, when it was begun */
    double lam;                 /* of the ridge term */
    double scale;               /* by which it is thought to differ from today's Hessian */
    int single, needs_double;   /* whether it is summed in float32; whether that proved too coarse */
    int age;                    /* steps since it was begun */
    double waste;               /* spent on steps that a fresh one would have saved */
    factor factor;              /* of the block whose coordinates are between two kinks */
    int64_t *order, *ranks;     /* the slot of each row of the factor; the inverse, or -1 */
    double *vectors;            /* work space for the subproblem */
} gram_model;

struct pq_path {
    pq_path_problem problem;
    pq_path_request request;
    int64_t rows, outputs, cells, lead, distinct; /* cells: rows x outputs */
    int64_t *columns;                /* by distinct column: the first that equals it */
    int64_t *next_copy;              /* by column: the next that equals it, or -1. May be NULL */

    subset whole, working, active;
    uint8_t *keep;                   /* work space, by coordinate */
    double *spare, *intercept_factor;

    row_state now, trial;
    double *move, *last_move, *product, *mean_move, *row_weights;
    double usual_curvature;          /* of the loss, between the start and a perfect fit */
    double curvature_floor;          /* added to each row's curvature in the model, per weight */
    int has_last_step;               /* on this working set, at this lam */

    double lam, lams_before[2];
    double *before;                  /* by coordinate: its value when point `stamps` was begun */
    int64_t *stamps, solved, evaluations;
    int checked;                     /* whether the whole gradient is of the current dual point */
    int dual_feasible;               /* in the intercepts. The dual point is trial.slope */

    uint64_t strides;                /* the state of their generator */
    gram_model gram;
    int by_tasks;                    /* whether each group has at most one member in an output */
    int factored;                    /* which model the last step used */
    double passes, work;             /* over the data that the last lam needed; spent on this one */

    int status;
    double started, deadline, next_poll;
    pq_path_results results;
    int64_t point_room, iterate_room, entry_room;
};

INLINE int64_t fewer(int64_t a, int64_t b) { return a < b ? a : b; }
INLINE int64_t more(int64_t a, int64_t b) { return a > b ? a : b; }

static int halt(pq_path *path, int status) {
    if (path->status == RUNNING || status == PQ_NO_MEMORY) path->status = status;
    return 0;
}

/* Long loops ask this often, so that the time limit and Ctrl-C are heard. */
static int running(pq_path *path) {
    if (path->status != RUNNING) return 0;
    double now = pq_seconds();
    if (now >= path->deadline) return halt(path, PQ_TIME_LIMIT);
    const pq_path_results *r = &path->results;
    if (now < path->next_poll || !r->iterate_count) return 1;
    path->next_poll = now + POLL_SECONDS;
    if (path->problem.poll(path->problem.context, r->point_count, r->iterates + r->iterate_count - 1)) return halt(path, PQ_INTERRUPTED);
    return pq_seconds() < path->deadline || halt(path, PQ_TIME_LIMIT);
}

static void *allocate(pq_path *path, int64_t count, size_t size) {
    void *block = malloc((size_t)(count + 1) * size);
    if (!block) halt(path, PQ_NO_MEMORY);
    return block;
}

static int filter(pq_path *path, subset *part, const subset *parent) {
    return subset_filter(part, parent, path->keep, (int64_t *)path->spare) || halt(path, PQ_NO_MEMORY);
}

/* An id is a position in the whole subset. */
INLINE int64_t output_of(const pq_path *path, int64_t id) {
    return path->outputs == 1 ? 0 : id < path->lead ? id : (id - path->lead) / path->distinct;
}

INLINE int64_t column_of(const pq_path *path, int64_t id, int64_t output) {
    return path->columns[id - path->lead - output * path->distinct];
}

/* Where an id is in the caller's vectors. */
INLINE int64_t coordinate_of(const pq_path *path, int64_t id) {
    int64_t output = output_of(path, id);
    return id < path->lead ? id : path->lead + column_of(path, id, output) * path->outputs + output;
}

static void predict(pq_path *path, subset *part, const double *x, double *z) {
    if (subset_predict(part, x, z, path->problem.design.threads)) halt(path, PQ_NO_MEMORY);
}

static void correlate(pq_path *path, const subset *part, const double *slope, double *gradient) {
    if (path->problem.loss != PQ_LOSS_GRAM) return subset_correlate(part, slope, gradient, path->problem.design.threads);
    for (int64_t k = 0; k < part->outputs; k++)
        for (int64_t j = part->starts[k]; j < part->starts[k + 1]; j++)
            gradient[j] = slope[k * path->rows + column_of(path, part->ids[j], k)];
}

/* With PQ_LOSS_GRAM, a vector of rows is one of coordinates too, and this is its product with x. */
static double paired(const pq_path *path, const subset *part, const double *x, const double *v) {
    double sum = 0;
    for (int64_t k = 0; k < part->outputs; k++)
        for (int64_t j = part->starts[k]; j < part->starts[k + 1]; j++)
            sum += x[j] * v[k * path->rows + column_of(path, part->ids[j], k)];
    return sum;
}
