/* Cell operators and the Poisson solver, with good and with bad input. */
#include "check.h"

static hierax_context *context;
static const double box[] = {1, 2, 0.5};

static void bases(void) {
  double points[3], weights[3], values[6];
  OK(hierax_quadrature_rule(context, HIERAX_QUADRATURE_GAUSS_LOBATTO, 3, points, weights));
  CHECK(points[0] == 0 && points[1] == 0.5 && points[2] == 1);
  NEAR(weights[1], 2 / 3., 1e-15);
  OK(hierax_basis_tabulate(context, HIERAX_BASIS_NODES, 1, 1, 3, points, values, (double[]){1, 0.5}));
  CHECK(values[2] == 2 && values[3] == -2);
  OK(hierax_basis_tabulate(context, HIERAX_BASIS_LEGENDRE, 1, 0, 3, points, values, NULL));
  NEAR(values[5], sqrt(3), 1e-15);
  REFUSED(hierax_quadrature_rule(context, 2, 3, points, weights), HIERAX_INVALID_INPUT, "no HIERAX_QUADRATURE");
  REFUSED(hierax_basis_tabulate(context, HIERAX_BASIS_NODES, 1, 0, 3, points, values, NULL), HIERAX_NULL_POINTER, "nodes");
  REFUSED(hierax_basis_tabulate(context, HIERAX_BASIS_GAUSS, 1, 0, 3, points, values, box), HIERAX_INVALID_INPUT, "nodes");
}

/* A⁺A removes the mean. The arrays are on the heap, so that valgrind sees their ends. */
static void batches(int degree, int cells) {
  hierax_cell *cell;
  OK(hierax_cell_new(context, 3, degree, box, 0, 1, NULL, &cell));
  const int64_t n = hierax_cell_size(cell), held = hierax_context_bytes_in_use(context);
  double *x = malloc(n * cells * sizeof *x), *y = malloc(n * cells * sizeof *y), scale[16];
  for (int i = 0; i < n * cells; i++) x[i] = sin(i);
  for (int k = 0; k < cells; k++) scale[k] = k + 1;
  OK(hierax_context_set_limit(context, 1));
  OK(hierax_cell_apply_scaled(cell, cells, scale, x, y));
  OK(hierax_cell_apply_pinv(cell, cells, y, y));
  OK(hierax_cell_apply(cell, cells, y, y));
  OK(hierax_cell_apply_pinv_scaled(cell, cells, scale, y, y));
  OK(hierax_context_set_limit(context, 0));
  CHECK(hierax_context_bytes_in_use(context) == held);
  for (int k = 0; k < cells; k++) {
    double mean = 0;
    for (int i = 0; i < n; i++) mean += x[k * n + i] / n;
    for (int i = 0; i < n; i++) NEAR(y[k * n + i], x[k * n + i] - mean, 1e-11);
  }
  y[n * cells - 1] = NAN;
  x[0] = y[0];
  REFUSED(hierax_cell_apply(cell, cells, y, y), HIERAX_INVALID_INPUT, "NaN");
  CHECK(y[0] == x[0]);
  OK(hierax_cell_apply(cell, 0, NULL, NULL));
  REFUSED(hierax_cell_apply(cell, -1, x, y), HIERAX_INVALID_INPUT, "cells");
  REFUSED(hierax_cell_apply(cell, 1, NULL, y), HIERAX_NULL_POINTER, "`x`");
  hierax_cell_free(cell);
  free(x);
  free(y);
}

static void quadrature_points(void) {
  double x[9] = {0, 1, 0, 3}, points[18], weights[9], y[4], integral; /* x·(1 + y) */
  hierax_cell *cell;
  hierax_cell_options options;
  hierax_cell_options_init(&options, sizeof options);
  options.points = 3;
  OK(hierax_cell_new(context, 2, 1, box, 1, 0, &options, &cell));
  CHECK(hierax_cell_dim(cell) == 2 && hierax_cell_point_count(cell) == 9);
  OK(hierax_cell_quadrature(cell, points, weights));
  OK(hierax_cell_integral(cell, 1, x, &integral));
  NEAR(integral, 2, 1e-15);
  OK(hierax_cell_evaluate(cell, HIERAX_QUANTITY_DY, 1, x, x));
  for (int q = 0; q < 9; q++) NEAR(x[q], points[2 * q], 1e-15);
  OK(hierax_cell_integrate(cell, HIERAX_QUANTITY_VALUE, 1, x, y));
  NEAR(y[1], 1 / 3., 1e-15);
  REFUSED(hierax_cell_evaluate(cell, 4, 1, y, x), HIERAX_INVALID_INPUT, "no HIERAX_QUANTITY");
  hierax_cell_free(cell);
}

static void routes_and_refusals(void) {
  double residuals[4], x[] = {11, 14};
  hierax_cell *cell;
  hierax_cell_options options;
  hierax_cell_options_init(&options, sizeof options);
  for (options.route = 0; options.route <= HIERAX_ROUTE_HOSVD_DIAGONAL; options.route++) {
    OK(hierax_cell_new(context, 2, 3, box, 0, 1, &options, &cell));
    OK(hierax_cell_penrose_residuals(cell, residuals));
    for (int i = 0; i < 4; i++) CHECK((residuals[i] < 1e-13) == (options.route != HIERAX_ROUTE_HOSVD_DIAGONAL));
    hierax_cell_free(cell);
  }
  REFUSED(hierax_cell_new(context, 2, 3, box, 0, 1, &options, &cell), HIERAX_INVALID_INPUT, "no HIERAX_ROUTE");
  options.route = HIERAX_ROUTE_DIAGONALISATION;
  options.form = HIERAX_FORM_STRONG;
  REFUSED(hierax_cell_new(context, 2, 3, box, 0, 1, &options, &cell), HIERAX_NOT_SYMMETRIC, "along x");
  options.route = HIERAX_ROUTE_HOSVD;
  double field[36] = {1}, error;
  OK(hierax_cell_new(context, 2, 5, box, 1, 1, &options, &cell));
  REFUSED(hierax_cell_apply_pinv(cell, 1, field, field), HIERAX_INACCURATE, "ill-conditioned");
  OK(hierax_cell_pinv_error(cell, &error));
  CHECK(error > 1e-8 && field[1] != 0);
  hierax_cell_free(cell);
  options.route = HIERAX_ROUTE_AUTOMATIC;
  OK(hierax_cell_new(context, 2, 5, box, 1, 1, &options, &cell));
  OK(hierax_cell_apply_pinv(cell, 1, field, field));
  hierax_cell_free(cell);
  options.route = HIERAX_ROUTE_HOSVD;
  options.rank = 5;
  REFUSED(hierax_cell_new(context, 2, 3, box, 0, 1, &options, &cell), HIERAX_INVALID_INPUT, "rank 5");
  REFUSED(hierax_cell_new(context, 4, 3, box, 0, 1, NULL, &cell), HIERAX_INVALID_INPUT, "dimension");
  REFUSED(hierax_cell_new(context, 2, 16, box, 0, 1, NULL, &cell), HIERAX_INVALID_INPUT, "degree");
  REFUSED(hierax_cell_new(context, 1, 3, (double[]){0}, 0, 1, NULL, &cell), HIERAX_INVALID_INPUT, "edge");
  CHECK(cell == NULL && hierax_cell_apply(NULL, 1, x, x) == HIERAX_NULL_POINTER);

  /* 2·diag(4, 5) + 3·I */
  const double masses[] = {1, 0, 0, 1, 2}, stiffnesses[] = {4, 0, 0, 5, 3};
  OK(hierax_cell_from_matrices(context, 2, (int64_t[]){2, 1}, masses, stiffnesses, 0, 1, NULL, &cell));
  OK(hierax_cell_apply_pinv(cell, 1, x, x));
  NEAR(x[0], 1, 1e-15);
  NEAR(x[1], 14 / 13., 1e-15);
  hierax_cell_free(cell);
}

static int32_t saddle(void *answer, const double *p, double *value) {
  *value = p[0] * p[0] - p[1] * p[1];
  return answer != NULL;
}

static void poisson(void) {
  enum { N = 10 * 13 };
  double load[N] = {0}, u[N], image[N], points[2 * N], residual, value;
  int64_t iterations;
  hierax_poisson *problem;
  hierax_poisson_options options;
  REFUSED(hierax_poisson_new(context, 2, 3, (int64_t[]){3, 0}, box, &problem), HIERAX_INVALID_INPUT, "needs a cell");
  OK(hierax_poisson_new(context, 2, 3, (int64_t[]){3, 4}, box, &problem));
  CHECK(hierax_poisson_size(problem) == N);
  OK(hierax_poisson_points(problem, points));
  for (int i = 0; i < N; i++) saddle(NULL, points + 2 * i, u + i);

  hierax_poisson_options_init(&options, sizeof options);
  options.max_iterations = 2;
  REFUSED(hierax_poisson_solve(problem, load, u, u, &options, &iterations, &residual), HIERAX_INACCURATE, "2 iterations");
  CHECK(iterations == 2 && residual > 1e-4);
  OK(hierax_poisson_solve(problem, load, u, u, NULL, NULL, NULL));
  OK(hierax_poisson_l2_error(problem, u, saddle, NULL, &value));
  NEAR(value, 0, 1e-9);
  OK(hierax_poisson_evaluate(problem, u, (double[]){0.5, 1.5}, &value));
  NEAR(value, -2, 1e-9);
  OK(hierax_poisson_apply(problem, u, image));
  NEAR(image[55], 0, 1e-8);
  REFUSED(hierax_poisson_load(problem, saddle, u, load), HIERAX_CANCELLED, "`f`");
  hierax_poisson_free(problem);
}

int main(void) {
  OK(hierax_context_new(NULL, &context));
  bases();
  for (int degree = 1; degree <= (quick() ? 6 : 15); degree++) batches(degree, 16 - degree);
  quadrature_points();
  routes_and_refusals();
  poisson();
  finish(context);
  return 0;
}
