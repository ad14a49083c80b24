/* Rough costs in nanoseconds, and the rule that chooses a model by them. No clock is read, so the
 * same input always gives the same answer. */
#pragma once
#include "path/state.h"

#define DENSE_ENTRY 0.2  /* reading one entry in a product */
#define SPARSE_ENTRY 0.55
#define COLUMN_COST 4.0  /* entering a column */
#define ROW_COST 5.0     /* the loss, and all else that a step does to a row */
#define DENSE_PAIR 0.06  /* one multiply-add of a Gram matrix; half of it in float32 */
#define SPARSE_PAIR 1.5
#define FACTOR_PAIR 0.08 /* one multiply-add of a Cholesky factorisation */
#define SOLVE_ENTRY 0.25 /* one entry of a square matrix, in a pair of triangular solves */
#define MOST_SLOTS 3000  /* a larger factorisation would keep Ctrl-C waiting */
#define SMALL_FACTOR 64  /* so cheap that a quadratic loss may as well have its exact answer */
#define TIGHT_TOL 1e-7   /* below it, the caller wants the digits of the coefficients too */
#define POINTS_PER_FACTOR 10 /* over which the price of a quadratic loss's factor is spread */
#define SORTING_SOLVES 2 /* the price, in solves, of the sweeps that come before them */
#define POINTS_PER_GRAM 4 /* that a Gram matrix serves along a path, unless the loss is quadratic */

INLINE int is_dense(const pq_path *path) { return path->problem.design.columns->index_type == PQ_DENSE; }

static double product_cost(const pq_path *path, double size, double entries) {
    return (is_dense(path) ? DENSE_ENTRY : SPARSE_ENTRY) * entries + COLUMN_COST * size + 0.3 * (double)path->cells;
}

static double pass_cost(const pq_path *path, const subset *s) { return product_cost(path, (double)s->size, (double)s->entries); }

/* Of a step, less its subproblem. */
static double step_cost(const pq_path *path) { return 2 * pass_cost(path, &path->working) + ROW_COST * (double)path->cells; }

static double factor_cost(double size) { return FACTOR_PAIR * size * size * size / 6 + 2 * size * size; }

static double gram_cost(const pq_path *path, double size, double entries) {
    if (path->problem.loss == PQ_LOSS_GRAM) return size * size;
    double pairs = entries * entries / (double)path->rows / 2;
    if (path->problem.loss != PQ_LOSS_SOFTMAX) pairs /= (double)path->outputs;
    if (!is_dense(path)) return SPARSE_PAIR * pairs + 4 * entries + 2 * size * size;
    return (path->gram.single ? 0.5 : 1) * DENSE_PAIR * pairs + 0.6 * entries + 2 * size * size;
}

/* What one lam would cost with a Gram matrix and its factor, on `size` coordinates. */
static double factored_cost(const pq_path *path, double size, double entries) {
    double purchase = gram_cost(path, size, entries) + factor_cost(size), solve = SOLVE_ENTRY * size * size;
    double digits = -log10(path->request.tol);
    if (path->problem.quadratic && !path->working.terms.l2) {
        double owned = smaller((double)path->gram.factor.size / size, 1);
        return purchase * (1 - owned * owned * owned) / (path->problem.many_lams ? POINTS_PER_FACTOR : 1) + 2 * step_cost(path) + 12 * solve;
    }
    double steps = larger(digits, 1), share = path->solved > 1 ? 1.0 / POINTS_PER_GRAM : 2;
    return share * purchase + steps * step_cost(path) + (2 * steps + 6) * solve;
}

/* Descent on the data is tried while it has cost, and is expected to cost, less than that. */
static double data_allowance(const pq_path *path, double size, double entries) {
    if (size > MOST_SLOTS) return INFINITY;
    if (path->problem.quadratic && size <= SMALL_FACTOR && path->request.tol < TIGHT_TOL) return 0;
    double price = factored_cost(path, size, entries);
    return path->passes * product_cost(path, size, entries) < price ? price - path->work : 0;
}

/* Each change of the support costs a pass over its factor. Where the data is far smaller than that,
 * a new lam of a quadratic loss begins with some sweeps on the data, which settle most signs. */
static int sorting_signs_pays(const pq_path *path, double size, double entries) {
    return path->problem.quadratic && path->solved && SOLVE_ENTRY * size * size > 4 * product_cost(path, size, entries);
}
