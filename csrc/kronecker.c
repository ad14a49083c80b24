/* Products and coordinate descent with the form D -> M D M.
 *
 * Entry (i, j) of M D M is row j of M times column i of D M. QUIC (Hsieh, Sustik, Dhillon and
 * Ravikumar) keeps all of D M up to date. Here one panel of its columns is computed when needed,
 * which stays in cache and makes a coordinate step one contiguous dot product. */
#include "api/kronecker.h"

#include "panels.h"
#include "schedule.h"

typedef struct {
    const pq_pattern *pattern;
    const double *matrix;
    const int64_t *panels;
    int64_t count;
    const double *d;
    double *out;                     /* the product, or else d again */
    const pq_kronecker_model *model; /* NULL for a product */
    int order;
    uint64_t random;
    double *u;
    double *packed;  /* size x PQ_PANEL: the panel's columns of M */
    double *images;  /* PQ_PANEL x stride: the panel's columns of D M, one a row */
    int64_t *visits;
    int64_t stride;
} job;

INLINE void compute_images(const job *work, int64_t top, int64_t height) {
    const pq_pattern *p = work->pattern;
    int64_t low = p->first[top], high = p->last[top + height - 1];
    pack(p->size, work->matrix, top, low, high, work->packed);
    for (int64_t k = low; k < high; k++) {
        vec sums[WIDE] = {{0}};
        for (int64_t e = p->starts[k]; e < p->starts[k + 1]; e++) {
            const double *row = work->packed + p->columns[e] * PQ_PANEL;
            for (int s = 0; s < WIDE; s++) sums[s] += work->d[e] * load(row + s * LANES);
        }
        for (int c = 0; c < PQ_PANEL; c++)
            work->images[c * work->stride + k] = sums[c / LANES][c % LANES];
    }
}

/* The coordinate step in entry e, which is (i, j), given that entry of M D M. */
INLINE double step_entry(const job *work, int64_t e, int64_t i, int64_t j, double product) {
    const pq_kronecker_model *m = work->model;
    double slope = m->gradient[e] + m->scale * product + m->shift * work->d[e];
    double next = term_minimiser(term_at(m->terms, e), work->u[e], slope, m->curvature[e]);
    double step = next - work->u[e];
    if (step == 0) return 0;
    int64_t mirror = work->pattern->mirrors[e];
    work->u[e] = work->u[mirror] = next;
    work->out[e] = work->out[mirror] = next - m->center[e];
    double each = i == j ? step / 2 : step;
    for (int c = 0; c < PQ_PANEL; c++) {
        work->images[c * work->stride + i] += each * work->packed[j * PQ_PANEL + c];
        work->images[c * work->stride + j] += each * work->packed[i * PQ_PANEL + c];
    }
    return 2 * each * step * m->curvature[e];
}

INLINE double visit_panels(job *work) {
    const pq_pattern *p = work->pattern;
    double moved = 0;
    for (int64_t k = 0; k < work->count; k++) {
        int64_t top = work->panels[k] * PQ_PANEL, count = 0;
        int64_t height = panel_width(p->size, top);
        compute_images(work, top, height);
        for (int64_t i = top; i < top + height; i++)
            for (int64_t e = p->starts[i]; e < p->starts[i + 1] && p->columns[e] <= i; e++)
                work->visits[count++] = e;
        if (work->order != PQ_CYCLIC) plan_sweep(PQ_SHUFFLED, &work->random, count, work->visits);
        for (int64_t v = 0; v < count; v++) {
            int64_t e = work->visits[v], j = p->columns[e], i = p->columns[p->mirrors[e]];
            int64_t low = p->first[i];
            double product = dot(p->last[i] - low, work->matrix + j * p->size + low,
                                 work->images + (i - top) * work->stride + low);
            if (work->model)
                moved += step_entry(work, e, i, j, product);
            else
                work->out[e] = work->out[p->mirrors[e]] = product;
        }
    }
    return moved;
}

WITH_BEST_ISA(double, visit_panels)

static double run(job work) {
    /* An odd number of cache lines, so that the rows of `images` do not evict each other. */
    work.stride = ((work.pattern->size + 7) / 8 | 1) * 8;
    size_t items = (size_t)work.stride * PQ_PANEL;
    work.packed = pq_aligned_alloc(2 * items * sizeof(double));
    work.visits = malloc(items * sizeof(int64_t));
    double moved = -1;
    if (work.packed && work.visits) {
        work.images = work.packed + items;
        moved = visit_panels_best(&work);
    }
    pq_aligned_free(work.packed), free(work.visits);
    return moved;
}

int pq_kronecker_product(const pq_pattern *pattern, const double *matrix, const int64_t *panels,
                         int64_t count, const double *d, double *out) {
    return (int)run((job){pattern, matrix, panels, count, d, out, .order = PQ_CYCLIC});
}

double pq_kronecker_sweep(const pq_pattern *pattern, const double *matrix, const int64_t *panels,
                          int64_t count, const pq_kronecker_model *model, int order, uint64_t seed,
                          double *u, double *d) {
    return run((job){pattern, matrix, panels, count, d, d, model, order, seed, .u = u});
}
