/* A direct finish on a diagonal-plus-low-rank form, for when sweeps crawl.
 *
 * Given the image signs * (factors d), every coordinate has a closed form. So the minimiser solves
 * a piecewise linear equation in `rank` unknowns, which Newton's method does in a few steps. */
#pragma once
#include "simd/vector.h"
#include "terms.h"

#define FINISH_STEPS 12

typedef struct {
    term term;
    double center, gradient, seed, curvature, u;
    double inverse; /* of curvature + term.l2; a division would lengthen each step by a third */
} coordinate;

/* Each coordinate's row of factors, padded with zeros to `width` like `signs` and `image`. */
typedef struct {
    coordinate *coordinates;
    const double *rows, *signs;
    double *image;
    int64_t count, rank, width;
} low_rank;

/* Gaussian elimination on rows of rank + 1 numbers. The last column becomes the solution. */
static void eliminate(double *system, int64_t rank) {
    int64_t length = rank + 1;
    for (int64_t c = 0; c < rank; c++) {
        double *row = system + c * length, *best = row;
        for (double *other = row; other < system + rank * length; other += length)
            if (fabs(other[c]) > fabs(best[c])) best = other;
        double inverse = 1 / best[c];
        for (int64_t j = c; j < length; j++) {
            double held = best[j];
            best[j] = row[j];
            row[j] = held * inverse;
        }
        for (double *other = system; other < system + rank * length; other += length)
            if (other != row) axpy(length - c, -other[c], row + c, other + c);
    }
}

/* The model's value at `u`, whose product with the factors is given, less that at the center. */
static double low_rank_value(const low_rank *m, const double *u, const double *product) {
    double value = 0;
    for (int64_t i = 0; i < m->count; i++) {
        const coordinate *c = m->coordinates + i;
        double at = u ? u[i] : c->u, d = at - c->center;
        value += d * (c->gradient + (c->seed * d + c->term.l2 * (at + c->center)) / 2) +
                 c->term.l1 * (fabs(at) - fabs(c->center));
    }
    for (int64_t r = 0; r < m->rank; r++) value += m->signs[r] * product[r] * product[r] / 2;
    return value;
}

/* Returns whether it found the minimiser. If not, it leaves the point as it was. */
static int finish_low_rank(const low_rank *m) {
    int64_t rank = m->rank, width = m->width, count = m->count;
    double *u = calloc((size_t)(2 * count + 2 * width + rank * (width + rank + 1) + 1), sizeof *u);
    if (!u) return 0;
    double *give = u + count, *image = give + count, *product = image + width;
    double *gram = product + width, *system = gram + rank * width;
    memcpy(image, m->image, (size_t)width * sizeof *image);
    int solved = 0;
    for (int step = 0; step < FINISH_STEPS && !solved; step++) {
        solved = step > 0;
        memset(product, 0, (size_t)width * sizeof *product);
        for (int64_t i = 0; i < count; i++) {
            const coordinate *c = m->coordinates + i;
            const double *row = m->rows + i * width;
            double inverse = 1 / (c->seed + c->term.l2), was = u[i];
            u[i] = term_shrink(c->term, c->seed * c->center - c->gradient - dot(width, row, image), inverse);
            axpy(width, u[i] - c->center, row, product);
            double now = (u[i] != 0 || c->term.l1 == 0) && u[i] > c->term.lower && u[i] < c->term.upper ? inverse : 0;
            if (now ? was * u[i] < 0 && c->term.l1 > 0 : was != u[i]) solved = 0;
            if (now == give[i]) continue;
            for (int64_t r = 0; r < rank; r++)
                for (int64_t s = 0; s <= r; s += LANES)
                    store(gram + r * width + s, load(gram + r * width + s) + (now - give[i]) * row[r] * load(row + s));
            give[i] = now, solved = 0;
        }
        if (solved) break;
        for (int64_t r = 0; r < rank; r++) {
            double *equation = system + r * (rank + 1);
            for (int64_t s = 0; s < rank; s++) equation[s] = s <= r ? gram[r * width + s] : gram[s * width + r];
            equation[r] += 1 / m->signs[r];
            equation[rank] = product[r] - image[r] / m->signs[r];
        }
        eliminate(system, rank);
        for (int64_t r = 0; r < rank; r++) image[r] += system[r * (rank + 1) + rank];
    }
    if (solved) { /* nearly dependent factors can spoil the solve, so it must prove itself */
        for (int64_t r = 0; r < rank; r++) image[r] = m->image[r] / m->signs[r];
        solved = low_rank_value(m, u, product) <= low_rank_value(m, NULL, image);
    }
    for (int64_t i = 0; solved && i < count; i++) m->coordinates[i].u = u[i];
    free(u);
    return solved;
}
