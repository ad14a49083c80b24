/* The compiled loop: proximal Newton steps on a linear model, at one lam after another. */
#pragma once
#include "penalty_groups.h"

/* PQ_LOSS_GRAM is least squares without its rows: the design is the Hessian, `offset` the gradient
 * at zero and `parameter` the value there. */
enum {
    PQ_LOSS_CALLBACK, PQ_LOSS_SQUARED, PQ_LOSS_LOGISTIC, PQ_LOSS_SOFTMAX, PQ_LOSS_POISSON,
    PQ_LOSS_HUBER, PQ_LOSS_SQUARED_HINGE, PQ_LOSS_GRAM,
    PQ_LOSS_FAMILIES /* and those after it: the kinds of pq_family, counted from here */
};

/* PQ_TOO_HARD leaves a point to the Python loop, which has the remedies for rounding error. */
enum { PQ_CONVERGED, PQ_MAX_ITER, PQ_TIME_LIMIT, PQ_INTERRUPTED, PQ_TOO_HARD, PQ_NO_MEMORY };

/* The columns (X - center) * multiplier. A vector of coordinates has the intercepts and then each
 * column's outputs together; one of rows has each output's rows together. */
typedef struct {
    const pq_lines *columns;
    int64_t outputs;
    int intercept;
    const double *center, *multiplier; /* by column; either may be NULL */
    const double *units;               /* by coordinate: 1 / the root mean square of its column */
    const double *weights;             /* positive, and adding up to one */
    int threads;
} pq_design;

/* One iterate. Every field is a double, so that NumPy can read a list of these as a matrix. */
typedef struct {
    double step, objective, gap, violation, nonzeros, evaluations, seconds;
} pq_iterate;

typedef struct {
    pq_design design;
    const pq_terms *terms;   /* or NULL. Only intercepts are free, and zero is within the bounds */
    const pq_groups *groups; /* or NULL */
    int loss, quadratic;
    double parameter;        /* of the loss */
    const double *targets, *offset;
    const double *unit, *shift; /* the user's w is unit * x, and their b is less shift . w */
    double least_value;      /* of f, at a perfect fit */
    int many_lams;           /* whether the cost of a factor will be spread over a path */

    /* The caller's side. `poll` returns whether to give up; a loss fails by returning NaN. */
    void *context;
    int (*poll)(void *context, int64_t points, const pq_iterate *newest);
    double (*evaluate)(void *context, const double *z, double *slope, double *curvature);
    double (*conjugate)(void *context, const double *slope, double factor);
} pq_path_problem;

typedef struct {
    const double *lams;       /* positive */
    const double *violations; /* NULL; or with no conjugate, the most that each lam may end with */
    int64_t count, max_iter;
    double tol, elapsed, time_limit; /* `elapsed` is where the clock stands now */
    int poll_each_point;      /* and not only now and then */
} pq_path_request;

typedef struct {
    double lam, status, factored;
    double first_iterate, last_iterate, first_entry, last_entry;
} pq_point;

/* What the last pq_path_solve found. A point's entries are its non-zeros, in no order. */
typedef struct {
    int64_t point_count, iterate_count, entry_count;
    int ending; /* why it stopped early, or PQ_CONVERGED */
    pq_point *points;
    double *intercepts;
    pq_iterate *iterates;
    int64_t *indices;
    double *values;
} pq_path_results;

typedef struct pq_path pq_path;

/* NULL when memory runs out. All that `problem` points to must outlive the path. */
pq_path *pq_path_new(const pq_path_problem *problem, const double *start);
void pq_path_free(pq_path *path);

/* Solve until a lam ends in neither PQ_CONVERGED nor PQ_MAX_ITER. The path owns the arrays. */
void pq_path_solve(pq_path *path, const pq_path_request *request, pq_path_results *results);

/* Minimise gradient . d + d'A' diag(curvature) A d / 2 + terms(x + d) without forming the Hessian,
 * until the violation has fallen by `tolerance`, or the work of one call is spent. Writes x + d.
 * One output. Returns -1 when memory runs out. */
int pq_descend_data(const pq_design *design, const double *curvature, const pq_terms *terms,
                    const double *x, const double *gradient, double tolerance, double *u);

#if 0 /* for cffi alone */
extern "Python" int pq_python_poll(void *, int64_t, const pq_iterate *);
extern "Python" double pq_python_evaluate(void *, const double *, double *, double *);
extern "Python" double pq_python_conjugate(void *, const double *, double);
#endif
