/* The losses that only the compiled loop has in C. Sums, slopes and curvatures are weighted. */
#pragma once
#include "api/path.h"
#include "simd/elementary.h"

INLINE vec softmax_lanes(int64_t count, int64_t rows, int64_t classes, const double *z, const double *y,
                         vec weight, double *slope, double *shares) {
    vec peak = load_first(z, count, 0), sum = {0}, own = {0};
    int64_t cells = rows * classes;
    for (int64_t at = rows; at < cells; at += rows) {
        vec next = load_first(z + at, count, 0);
        peak = choose(next > peak, next, peak);
    }
    for (int64_t at = 0; at < cells; at += rows) {
        vec shifted = load_first(z + at, count, 0) - peak, share = exp_negative(shifted);
        sum += share, own += shifted * load_first(y + at, count, 0);
        store_first(shares + at, count, share);
    }
    vec inverse = 1.0 / sum;
    for (int64_t at = 0; at < cells; at += rows) {
        vec share = load_first(shares + at, count, 0) * inverse;
        share = choose(share > 1e-100, share, splat(1e-100)); /* products must not be subnormal */
        store_first(shares + at, count, share);
        store_first(slope + at, count, weight * (share - load_first(y + at, count, 0)));
    }
    return weight * (log_positive(sum) - own);
}

static double softmax(int64_t rows, int64_t classes, const double *z, const double *y,
                      const double *weights, double *slope, double *shares) {
    int64_t i = 0;
    vec sum = {0};
    for (; i + LANES <= rows; i += LANES)
        sum += softmax_lanes(LANES, rows, classes, z + i, y + i, load(weights + i), slope + i, shares + i);
    if (i < rows)
        sum += softmax_lanes(rows - i, rows, classes, z + i, y + i, load_part(weights + i, rows - i, 0), slope + i, shares + i);
    return total(sum);
}

INLINE vec row_loss_lanes(int loss, double parameter, vec z, vec y, vec *slope, vec *curvature) {
    if (loss == PQ_LOSS_POISSON) {
        vec small = exp_negative(choose(z > 0.0, -z, z)), mean = choose(z > 0.0, 1.0 / small, small);
        *slope = mean - y, *curvature = mean;
        return choose(z < 600.0, mean - y * z, splat(INFINITY));
    }
    if (loss == PQ_LOSS_HUBER) {
        vec r = z - y;
        *slope = choose(r > parameter, splat(parameter), choose(r < -parameter, splat(-parameter), r));
        *curvature = choose(*slope == r, splat(1), splat(0));
        return *slope * (r - *slope / 2);
    }
    vec shortfall = 1.0 - y * z;
    *curvature = choose(shortfall > 0.0, splat(2), splat(0));
    *slope = -y * shortfall * *curvature;
    return shortfall * shortfall * *curvature / 2;
}

static double row_loss(int loss, double parameter, int64_t rows, const double *z, const double *y,
                       const double *weights, double *slope, double *curvature) {
    vec sum = {0}, first, second;
    for (int64_t i = 0; i < rows; i += LANES) {
        vec weight = load_first(weights + i, rows - i, 0);
        vec values = row_loss_lanes(loss, parameter, load_first(z + i, rows - i, 0), load_first(y + i, rows - i, 0), &first, &second);
        sum += choose(weight > 0.0, weight * values, splat(0));
        store_first(slope + i, rows - i, weight * first);
        store_first(curvature + i, rows - i, weight * second);
    }
    return total(sum);
}

/* For softmax, one class's share: the slopes of a row add up to zero by construction. */
static double row_conjugate(int loss, double parameter, int64_t rows, const double *slope,
                            const double *targets, const double *weights, double factor) {
    vec sum = {0};
    for (int64_t i = 0; i < rows; i += LANES) {
        vec u = factor * load_first(slope + i, rows - i, 0) / load_first(weights + i, rows - i, 1);
        vec y = load_first(targets + i, rows - i, 0), value;
        mask inside;
        if (loss == PQ_LOSS_HUBER) {
            double limit = parameter * (1 + 1e-15);
            inside = (u <= limit) & (u >= -limit), value = u * (u / 2 + y);
        } else if (loss == PQ_LOSS_SQUARED_HINGE) {
            inside = u * y <= 0.0, value = u * (u / 4 + y);
        } else { /* a mean below the rounding of y comes back as an ulp below zero */
            vec mean = choose(u + y > 0.0, u + y, splat(0));
            inside = u + y >= -1e-15 * y, value = mean * (log_positive(mean) - (loss == PQ_LOSS_POISSON ? 1.0 : 0.0));
        }
        sum += choose(inside, load_first(weights + i, rows - i, 0) * value, splat(INFINITY));
    }
    return total(sum);
}
