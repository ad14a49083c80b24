/* Kernels on quadratic models, penalties and square matrices. */
#include "api/kronecker.h"
#include "api/penalty_groups.h"
#include "api/square.h"
#include "check.h"

enum { SIZE = 39, RANK = 6, GROUP = 3 };

/* start + matrix (v - center), where start and center may be NULL. */
static double *affine(const double *start, const double *matrix, const double *v, const double *center) {
    double *out = NEW(double, SIZE);
    for (int i = 0; i < SIZE; i++) {
        out[i] = start ? start[i] : 0;
        for (int j = 0; j < SIZE; j++) out[i] += matrix[i * SIZE + j] * (v[j] - (center ? center[j] : 0));
    }
    return out;
}

/* A minimiser is a fixed point of the proximal gradient step. */
static void expect_minimiser(const pq_terms *terms, const double *u, const double *slope) {
    double stepped[SIZE], value = 0;
    int zeros = 0;
    for (int j = 0; j < SIZE; j++) {
        double l2 = terms->l2 ? terms->lam * terms->l2[j] : 0;
        stepped[j] = shrunk(u[j] - slope[j], terms->lam * terms->l1[j]) / (1 + l2);
        if (terms->lower) stepped[j] = fmin(fmax(stepped[j], terms->lower[j]), terms->upper[j]);
        value += terms->lam * terms->l1[j] * fabs(u[j]) + l2 * u[j] * u[j] / 2;
        zeros += u[j] == 0;
    }
    CLOSE(SIZE, u, stepped, 1e-8);
    EXPECT(zeros > 0 && zeros < SIZE);
    NEAR(pq_terms_change(terms, NULL, u), value, 1e-13);
    pq_measures measures = pq_terms_measure(terms, u, slope, uniforms(SIZE, 1, 1), 1e-8, NULL);
    EXPECT(measures.violation < 1e-7 && fabs(measures.slack) < 1e-6);
}

static void expect_group_minimiser(const pq_groups *groups, const double *u, const double *slope) {
    double v[SIZE], stepped[SIZE], found[SIZE];
    for (int g = 0; g < SIZE / GROUP; g++) {
        double squares = 0;
        for (int j = g * GROUP; j < (g + 1) * GROUP; j++) {
            stepped[j] = shrunk(v[j] = u[j] - slope[j], groups->lam * groups->l1[j]);
            squares += stepped[j] * stepped[j];
        }
        double kept = fmax(1 - groups->lam * groups->weights[g] / sqrt(squares), 0);
        for (int j = g * GROUP; j < (g + 1) * GROUP; j++) stepped[j] *= kept;
    }
    CLOSE(SIZE, u, stepped, 1e-7);
    pq_groups_prox(groups, v, uniforms(SIZE, 1, 1), found, NEW(double, 3 * GROUP));
    CLOSE(SIZE, found, stepped, 1e-12);
}

/* The BFGS matrix of RANK / 2 pairs, as factors and, by the textbook's formula, as a matrix. */
static double *secant_matrix(const double *diagonal, double *factors) {
    double *truth = definite_matrix(SIZE), *steps = uniforms(RANK / 2 * SIZE, -1, 1);
    double *changes = NEW(double, RANK / 2 * SIZE);
    double *wanted = NEW(double, SIZE * SIZE), *updated = NEW(double, SIZE * SIZE);
    for (int j = 0; j < SIZE; j++) wanted[j * SIZE + j] = updated[j * SIZE + j] = diagonal[j];
    for (int pair = 0; pair < RANK / 2; pair++) {
        double *s = steps + pair * SIZE, *y = changes + pair * SIZE, sy = 0, sBs = 0;
        pq_square_product(SIZE, truth, s, y);
        CLOSE(SIZE, y, affine(NULL, truth, s, NULL), 1e-13);
        double *Bs = affine(NULL, wanted, s, NULL);
        for (int j = 0; j < SIZE; j++) sy += s[j] * y[j], sBs += s[j] * Bs[j];
        for (int k = 0; k < SIZE * SIZE; k++)
            wanted[k] += y[k / SIZE] * y[k % SIZE] / sy - Bs[k / SIZE] * Bs[k % SIZE] / sBs;
        EXPECT(pq_bfgs_update(SIZE, updated, s, y, NEW(double, SIZE)));
    }
    CLOSE(SIZE * SIZE, updated, wanted, 1e-13);
    EXPECT(pq_secant_factors(SIZE, diagonal, steps, changes, (int64_t[]){0, 1, 2}, 3, factors) == RANK);
    return wanted;
}

void check_models(void) {
    double *diagonal = uniforms(SIZE, 0.5, 1), *factors = NEW(double, RANK * SIZE), u[SIZE];
    double *matrix = secant_matrix(diagonal, factors), signs[RANK] = {1, -1, 1, -1, 1, -1};
    double *center = uniforms(SIZE, -0.2, 0.2), *gradient = uniforms(SIZE, -1, 1);
    double *l1 = uniforms(SIZE, 0.5, 1.5);
    pq_terms penalties[] = {
        {SIZE, 0.3, l1, NULL, NULL, NULL},
        {SIZE, 0.3, l1, uniforms(SIZE, 0, 1), uniforms(SIZE, -0.5, -0.2), uniforms(SIZE, 0.2, 0.5)},
    };
    int64_t starts[SIZE / GROUP + 1], members[SIZE];
    for (int j = 0; j < SIZE; j++) members[j] = j;
    for (int g = 0; g <= SIZE / GROUP; g++) starts[g] = g * GROUP;
    pq_groups groups = {SIZE, SIZE / GROUP, GROUP, 0.2, starts, members,
                        uniforms(SIZE / GROUP, 1, 4), l1, uniforms(SIZE, 1, 1)};
    pq_form forms[] = {{matrix, NULL, NULL, NULL, 0}, {NULL, diagonal, factors, signs, RANK}};

    for (int order = PQ_UNIFORM; order <= PQ_CYCLIC; order++)
        for (int finish = 0; finish < 2; finish++) {
            pq_schedule schedule = {.order = order, .sweeps = 300, .finish = finish, .seed = 7};
            for (int k = 0; k < 2; k++) {
                const pq_terms *terms = &penalties[k];
                EXPECT(pq_descend_dense(matrix, terms, center, gradient, &schedule, u) > 0);
                expect_minimiser(terms, u, affine(gradient, matrix, u, center));
                EXPECT(pq_descend_low_rank(diagonal, factors, signs, RANK, terms, center, gradient,
                                           &schedule, u) > 0);
                expect_minimiser(terms, u, affine(gradient, matrix, u, center));
                EXPECT(pq_descend_groups(&forms[k], &groups, center, gradient, &schedule, u) == 0);
                expect_group_minimiser(&groups, u, affine(gradient, matrix, u, center));
            }
        }
}

static double *product_of(const double *a, const double *b) {
    double *out = NEW(double, SIZE * SIZE);
    for (int e = 0; e < SIZE * SIZE; e++)
        for (int k = 0; k < SIZE; k++) out[e] += a[e / SIZE * SIZE + k] * b[k * SIZE + e % SIZE];
    return out;
}

void check_squares(void) {
    enum { ENTRIES = SIZE * SIZE };
    double *a = definite_matrix(SIZE), *b = definite_matrix(SIZE), *out = NEW(double, ENTRIES);
    EXPECT(pq_square_multiply(SIZE, 0, SIZE, a, b, out) == 0);
    CLOSE(ENTRIES, out, product_of(a, b), 1e-13);

    double *factor = memcpy(NEW(double, ENTRIES), a, ENTRIES * sizeof *a), *identity = NEW(double, ENTRIES);
    for (int j = 0; j < SIZE; j++) identity[j * SIZE + j] = 1;
    EXPECT(pq_square_factor(SIZE, 0, SIZE, factor) == 0);
    EXPECT(pq_square_invert(SIZE, 0, SIZE, factor, out) == 0);
    CLOSE(ENTRIES, product_of(out, a), identity, 1e-13);
    identity[ENTRIES - 1] = -1;
    EXPECT(pq_square_factor(SIZE, 0, SIZE, identity) == 1);

    int64_t *first = NEW(int64_t, SIZE), last[SIZE], starts[SIZE + 1], panels[] = {0, 1, 2};
    int64_t *columns = NEW(int64_t, ENTRIES), *mirrors = NEW(int64_t, ENTRIES);
    for (int i = 0; i < SIZE; i++) last[i] = SIZE;
    for (int i = 0; i <= SIZE; i++) starts[i] = i * SIZE;
    for (int e = 0; e < ENTRIES; e++) columns[e] = e % SIZE, mirrors[e] = e % SIZE * SIZE + e / SIZE;
    pq_pattern full = {SIZE, first, last, starts, columns, mirrors};
    EXPECT(pq_kronecker_product(&full, a, panels, 3, b, out) == 0);
    CLOSE(ENTRIES, out, product_of(a, product_of(b, a)), 1e-13);
}
