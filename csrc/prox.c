#include "api/prox.h"

#include <math.h>

/* Shrink each size by its rank's weight, and pool the neighbours that this puts out of order
 * (Bogdan et al., 2015). The pools so far are a stack of sums and lengths. */
void pq_sorted_l1_prox(int64_t count, const int64_t *order, const double *v, const double *weights,
                       double step, double *u, double *scratch) {
    double *sums = scratch, *lengths = scratch + count;
    int64_t pools = 0;
    for (int64_t i = 0; i < count; i++) {
        double sum = fabs(v[order[i]]) - step * weights[i], length = 1;
        while (pools && sum / length >= sums[pools - 1] / lengths[pools - 1]) {
            pools--;
            sum += sums[pools];
            length += lengths[pools];
        }
        sums[pools] = sum;
        lengths[pools++] = length;
    }
    for (int64_t pool = 0, i = 0; pool < pools; pool++) {
        double size = sums[pool] / lengths[pool];
        for (int64_t end = i + (int64_t)lengths[pool]; i < end; i++)
            u[order[i]] = size <= 0 ? 0 : copysign(size, v[order[i]]);
    }
}

/* The line slope * b + offset; or, at a knot, what is added to the line on its left. */
typedef struct {
    double slope, offset;
} line;

/* An increasing piecewise linear function has the knots from `first` up to `end`. */
typedef struct {
    double *at, *slopes, *offsets;
    int64_t first, end;
} knots;

/* Drop the knots at which the function, which begins as `piece`, is below `level`. */
static line drop_below(knots *k, line piece, double level) {
    for (; k->first < k->end && piece.slope * k->at[k->first] + piece.offset < level; k->first++) {
        piece.slope += k->slopes[k->first];
        piece.offset += k->offsets[k->first];
    }
    return piece;
}

/* Drop the knots at which the function, which ends as `piece`, is above `level`. */
static line drop_above(knots *k, line piece, double level) {
    for (; k->first < k->end && piece.slope * k->at[k->end - 1] + piece.offset > level; k->end--) {
        piece.slope -= k->slopes[k->end - 1];
        piece.offset -= k->offsets[k->end - 1];
    }
    return piece;
}

static void set_knot(knots *k, int64_t index, double at, line change) {
    k->at[index] = at;
    k->slopes[index] = change.slope;
    k->offsets[index] = change.offset;
}

/* Dynamic programming (Johnson, 2013). The knots describe the derivative of the least cost of the
 * entries up to j, given entry j. Moving on clips it to [-step, step], which adds two knots, and
 * entry j is then entry j + 1 clipped to lie between them. Each knot is dropped at most once. */
void pq_total_variation_prox(int64_t size, const double *v, double step, double *u,
                             double *scratch) {
    double mean = 0, sum = 0, flattening = 0;
    for (int64_t j = 0; j < size; j++) mean += v[j] / (double)size;
    for (int64_t j = 0; j + 1 < size; j++) {
        sum += v[j] - mean;
        if (fabs(sum) > flattening) flattening = fabs(sum);
    }
    /* A step that is longer than needed would only cost digits. */
    if (step == 0 || step >= flattening) {
        for (int64_t j = 0; j < size; j++) u[j] = step == 0 ? v[j] : mean;
        return;
    }

    knots k = {scratch, scratch + 2 * size, scratch + 4 * size, size, size};
    double *lows = u, *highs = scratch + 6 * size, clip = 0;
    for (int64_t j = 0; j + 1 < size; j++, clip = step) {
        line left = drop_below(&k, (line){1, mean - v[j] - clip}, -step);
        line right = drop_above(&k, (line){1, mean - v[j] + clip}, step);
        lows[j] = (-step - left.offset) / left.slope;
        highs[j] = (step - right.offset) / right.slope;
        set_knot(&k, --k.first, lows[j], (line){left.slope, left.offset + step});
        set_knot(&k, k.end++, highs[j], (line){-right.slope, step - right.offset});
    }
    line last = drop_below(&k, (line){1, mean - v[size - 1] - clip}, 0);
    double level = -last.offset / last.slope;
    u[size - 1] = level + mean;
    for (int64_t j = size - 2; j >= 0; j--) {
        level = level < lows[j] ? lows[j] : level > highs[j] ? highs[j] : level;
        u[j] = level + mean;
    }
}
