/* Separated functions and their solvers. */
#include "check.h"

static hierax_context *context;

static int32_t power(void *user, int64_t term, int64_t axis, const double *x, double *value) {
  (void)term, (void)axis;
  *value = pow(x[0], *(double *)user);
  return 0;
}

static int32_t squares(void *user, int64_t dim, const double *x, double *value) {
  *value = 1;
  for (int64_t i = 0; i < dim; i++) *value *= x[i] * x[i];
  return user != NULL;
}

static int32_t kink(void *user, int64_t dim, const double *x, double *value) {
  *value = user ? NAN : fabs(x[0] - x[dim - 1]);
  return 0;
}

static hierax_pgd_grid *cube(int64_t axes, int64_t cells) {
  hierax_pgd_grid *grid;
  OK(hierax_pgd_grid_new(context, &grid));
  OK(hierax_pgd_grid_add_uniform(grid, axes, cells, 0, 1, HIERAX_ENDS_FIXED));
  return grid;
}

static hierax_separated *powers(const hierax_pgd_grid *grid, double exponent) {
  hierax_separated *u;
  OK(hierax_separated_project(grid, 1, power, &exponent, 0, &u));
  return u;
}

/* Takes the field out of a solution, after saving and loading that, and frees it. */
static hierax_separated *field_of(hierax_pgd_solution *solution) {
  hierax_separated *u;
  RELOAD(hierax_pgd_solution, solution);
  OK(hierax_pgd_solution_field(solution, &u));
  hierax_pgd_solution_free(solution);
  return u;
}

/* The integral of a solution, which it frees. */
static double integral_of(hierax_pgd_solution *solution) {
  double value;
  hierax_separated *u = field_of(solution);
  OK(hierax_separated_integral(u, &value, NULL));
  hierax_separated_free(u);
  return value;
}

/* The gradient of x^2 misses h/2 of itself on cells of length h. */
static void grid_errors(void) {
  for (int64_t cells = 1; cells <= 20; cells += 19) {
    hierax_pgd_grid *grid = cube(3, cells);
    hierax_separated *u = powers(grid, 2);
    double error;
    OK(hierax_separated_grid_error(u, &error));
    CHECK(cells == 1 ? isnan(error) : fabs(error - 0.025) < 1e-3);
    hierax_separated_free(u);
    hierax_pgd_grid_free(grid);
  }
}

static void algebra(void) {
  hierax_pgd_grid *grid, *line;
  hierax_separated *u, *sum, *slice;
  hierax_pgd_solution *shorter;
  const double nodes[] = {0, 0.25, 1}, factors[] = {0, 0.25, 1, 3, 4}, point[] = {0.5, 1};
  const int64_t second = 2;
  double value, values[6];
  OK(hierax_pgd_grid_new(context, &grid));
  OK(hierax_pgd_grid_add_interval(grid, 1, 3, nodes, HIERAX_ENDS_FREE));
  OK(hierax_pgd_grid_add_indices(grid, 1, 2));
  CHECK(hierax_pgd_grid_node_count(grid, 1, 0) == 2 && hierax_pgd_grid_node_count(grid, 2, 0) == -1);
  OK(hierax_separated_from_factors(grid, 1, factors, 5, &u));
  OK(hierax_separated_norm(u, &value, NULL));
  NEAR(value, 5 / sqrt(3), 1e-14);
  OK(hierax_separated_weight(u, 1, &value, NULL, 1));
  NEAR(value, 5 / sqrt(3), 1e-14);
  OK(hierax_separated_factor(u, 0, 1, values, 6, 0));
  NEAR(values[1], 0.8, 1e-15);
  OK(hierax_separated_add(u, 2, u, &sum));
  OK(hierax_separated_dot(u, sum, &value, NULL));
  NEAR(value, 25, 1e-13);
  OK(hierax_separated_slice(sum, 1, &second, 2, point, 1, &slice));
  OK(hierax_separated_values(slice, values, 6, NULL));
  NEAR(values[1], 6, 1e-14);
  OK(hierax_separated_grid(slice, &line));
  CHECK(hierax_pgd_grid_axis_count(line) == 1);
  REFUSED(hierax_separated_dot(u, slice, &value, NULL), HIERAX_INVALID_INPUT, "has 1 axes");
  REFUSED(hierax_separated_values(u, values, 5, NULL), HIERAX_INVALID_INPUT, "6 are needed");
  REFUSED(hierax_separated_weight(u, 0, &value, NULL, 1), HIERAX_INVALID_INPUT, "`term` is 0");
  REFUSED(hierax_separated_evaluate(u, 1, point, &value, NULL), HIERAX_INVALID_INPUT, "needs 2");
  REFUSED(hierax_separated_norm(u, NULL, NULL), HIERAX_NULL_POINTER, "`value`");
  REFUSED(hierax_pgd_grid_add_uniform(grid, 1, 4, 0, 1, 9), HIERAX_INVALID_INPUT, "`ends` is 9");
  OK(hierax_separated_compress(sum, NULL, &shorter));
  hierax_separated_free(sum);
  sum = field_of(shorter);
  CHECK(hierax_separated_term_count(sum) == 1);
  hierax_separated_free(sum);

  int64_t exponent;
  OK(hierax_separated_scale(u, 1, -3000, &sum));
  OK(hierax_separated_evaluate(sum, 2, point, &value, &exponent));
  NEAR(ldexp(value, (int)exponent + 3000), 2, 1e-14);
  REFUSED(hierax_separated_evaluate(sum, 2, point, &value, NULL), HIERAX_INACCURATE, "`exponent`");
  REFUSED(hierax_separated_values(sum, values, 6, NULL), HIERAX_INACCURATE, "`exponent`");
  CHECK(value == 0 && values[5] == 0);
  hierax_pgd_grid_free(grid), hierax_pgd_grid_free(line);
  hierax_separated_free(u), hierax_separated_free(sum), hierax_separated_free(slice);
}

static void poisson(void) {
  const double exact = quick() ? 3.214988358345e-3 : 2.919107811363e-8;
  hierax_pgd_grid *grid = cube(quick() ? 2 : 10, 100), *other = cube(3, 4);
  hierax_separated *one = powers(grid, 0);
  hierax_pgd_source *f, *none;
  hierax_pgd_solution *solution;
  OK(hierax_pgd_source_from_function(grid, squares, NULL, NULL, &f));
  OK(hierax_pgd_poisson(grid, f, NULL, one, NULL, &solution));
  int64_t terms[50], last = hierax_pgd_solution_round_count(solution) - 1;
  double residuals[50], errors[50];
  OK(hierax_pgd_solution_history(solution, 50, terms, residuals, errors));
  REFUSED(hierax_pgd_solution_history(solution, 1, terms, NULL, NULL), HIERAX_INVALID_INPUT, "capacity");
  CHECK(terms[0] == 0 && residuals[last] < residuals[0]);
  CHECK(hierax_pgd_solution_error_estimate(solution) <= 1e-3);
  NEAR(errors[last] / (exact / integral_of(solution) - 1), 1.25, 0.75);

  hierax_pgd_options options;
  hierax_pgd_options_init(&options, sizeof options);
  CHECK(options.exponential_sums == 1);
  options.max_terms = 2;
  options.order = HIERAX_ORDER_SIMULTANEOUS;
  REFUSED(hierax_pgd_poisson(grid, f, NULL, NULL, &options, &solution), HIERAX_INACCURATE, "term limit");
  NEAR(integral_of(solution) / exact, 1, 0.3);
  OK(hierax_pgd_poisson(grid, NULL, NULL, NULL, NULL, &solution));
  CHECK(integral_of(solution) == 0);
  options.order = 2;
  REFUSED(hierax_pgd_approximate(f, &options, &solution), HIERAX_INVALID_INPUT, "`order` is 2");
  REFUSED(hierax_pgd_poisson(other, f, NULL, NULL, NULL, &solution), HIERAX_INVALID_INPUT, "the source has");
  CHECK(solution == NULL);
  REFUSED(hierax_pgd_source_from_function(other, squares, f, NULL, &none), HIERAX_CANCELLED, "`f`");
  REFUSED(hierax_pgd_source_from_function(other, kink, f, NULL, &none), HIERAX_INVALID_INPUT, "is NaN at");
  REFUSED(hierax_pgd_source_from_function(other, NULL, NULL, NULL, &none), HIERAX_NULL_POINTER, "`f`");
  hierax_pgd_source_free(f);

  hierax_pgd_source_options sampling;
  hierax_pgd_source_options_init(&sampling, sizeof sampling);
  sampling.max_samples = 0;
  sampling.max_rank = 2;
  REFUSED(hierax_pgd_source_from_function(other, kink, NULL, &sampling, &f), HIERAX_INACCURATE, "misses");
  CHECK(hierax_pgd_source_error_estimate(f) > 1e-2);
  hierax_pgd_source_free(f), hierax_separated_free(one);
  hierax_pgd_grid_free(grid), hierax_pgd_grid_free(other);
}

/* With an insulated mesh, a source of 1 raises the mean from 1 to 3 by time 2. */
static void heat(void) {
  hierax_mesh *mesh;
  hierax_space *space;
  hierax_pgd_grid *grid;
  hierax_pgd_source *f;
  hierax_pgd_solution *solution;
  OK(hierax_mesh_square(context, 8, &mesh));
  OK(hierax_space_new(mesh, HIERAX_BOUNDARY_NATURAL, &space));
  OK(hierax_pgd_grid_new(context, &grid));
  OK(hierax_pgd_grid_add_mesh(grid, space));
  hierax_space_free(space), hierax_mesh_free(mesh);
  hierax_separated *one = powers(grid, 0);
  OK(hierax_pgd_source_new(one, &f));
  OK(hierax_pgd_grid_add_uniform(grid, 1, 4, 0, 2, HIERAX_ENDS_FREE));
  OK(hierax_pgd_heat_steps(grid, 1, 0.5, f, NULL, one, NULL, &solution));
  NEAR(integral_of(solution), 3, 3e-3);
  OK(hierax_pgd_heat(grid, 1, 0.5, f, NULL, one, NULL, NULL, &solution));
  NEAR(integral_of(solution), 4, 4e-3);
  REFUSED(hierax_pgd_heat(grid, 1, 0, f, NULL, one, NULL, NULL, &solution), HIERAX_INVALID_INPUT, "theta");
  hierax_pgd_source_free(f), hierax_separated_free(one), hierax_pgd_grid_free(grid);
}

/* p²·u = p³ for each value of a parameter. */
static void own_operator(void) {
  const double nodes[] = {1, 2, 4};
  hierax_pgd_grid *grid;
  hierax_sparse *matrix;
  hierax_pgd_operator *a;
  hierax_pgd_source *f;
  hierax_pgd_solution *solution;
  OK(hierax_pgd_grid_new(context, &grid));
  OK(hierax_pgd_grid_add_parameter(grid, 1, 3, nodes));
  OK(hierax_pgd_grid_weighted_matrix(grid, 0, HIERAX_FORM_MASS, squares, NULL, 0, &matrix));
  OK(hierax_pgd_operator_new(grid, &a));
  REFUSED(hierax_pgd_operator_set_factor(a, 0, matrix, 0), HIERAX_INVALID_INPUT, "no terms");
  OK(hierax_pgd_operator_add_term(a, 1));
  OK(hierax_pgd_operator_set_factor(a, 0, matrix, 0));
  hierax_sparse_free(matrix);
  REFUSED(hierax_pgd_grid_matrix(grid, 0, HIERAX_FORM_STIFFNESS, 0, &matrix), HIERAX_INVALID_INPUT, "derivatives");
  hierax_separated *cubes = powers(grid, 3), *image;
  OK(hierax_pgd_source_new(cubes, &f));
  OK(hierax_pgd_operator_solve(a, f, NULL, NULL, NULL, &solution));
  NEAR(integral_of(solution), 7.5, 1e-13);
  double values[3];
  OK(hierax_pgd_operator_apply(a, cubes, &image));
  OK(hierax_separated_values(image, values, 3, NULL));
  NEAR(values[1], 1.5 * 32, 1e-12);
  hierax_separated_free(cubes), hierax_separated_free(image);
  hierax_pgd_source_free(f), hierax_pgd_operator_free(a), hierax_pgd_grid_free(grid);
}

static int32_t hot_wall(void *user, int64_t dim, const double *x, double *value) {
  (void)user;
  *value = x[dim - 1] == 1;
  return 0;
}

static void rough_data(void) {
  const double centre[] = {0.5, 0.5};
  const int64_t places[] = {0, 2};
  double value;
  hierax_pgd_grid *grid = cube(2, 16);
  hierax_separated *wall, *u;
  hierax_pgd_source *f, *twice, *square;
  hierax_pgd_solution *solution;
  OK(hierax_separated_from_boundary(grid, hot_wall, NULL, NULL, &wall));
  OK(hierax_pgd_poisson(grid, NULL, wall, NULL, NULL, &solution));
  CHECK(isnan(hierax_pgd_solution_time_error(solution)));
  CHECK(hierax_pgd_solution_tolerance(solution) == 1e-3);
  OK(hierax_pgd_solution_keep_notice(solution, "one wall is hot"));
  REFUSED(hierax_pgd_solution_keep_notice(solution, NULL), HIERAX_NULL_POINTER, "`notice`");
  OK(hierax_pgd_grid_set_breakpoints(grid, 2, 2, centre, 1));
  OK(hierax_pgd_grid_set_breakpoints(grid, 1, 0, NULL, 0));
  REFUSED(hierax_pgd_grid_set_breakpoints(grid, 2, 2, centre, 0), HIERAX_INVALID_INPUT, "axis");
  u = field_of(solution);
  OK(hierax_separated_evaluate(u, 2, centre, &value, NULL));
  NEAR(value, 0.25, 5e-3);
  hierax_separated_free(u);

  OK(hierax_pgd_source_from_function(grid, squares, NULL, NULL, &f));
  OK(hierax_pgd_source_add(f, f, &twice));
  REFUSED(hierax_pgd_source_product(f, 2, places, 1, twice, &square), HIERAX_INVALID_INPUT, "axes");
  OK(hierax_pgd_source_product(f, 2, places, 0, twice, &square));
  OK(hierax_pgd_approximate(square, NULL, &solution));
  NEAR(integral_of(solution), 2.0 / 81, 1e-10);

  OK(hierax_pgd_grid_add_uniform(grid, 1, 4, 0, 0.1, HIERAX_ENDS_FREE));
  REFUSED(hierax_pgd_heat_sampled(grid, 1, 1, 1, NULL, NULL, NULL, NULL, NULL, &solution), HIERAX_NULL_POINTER, "`initial`");
  OK(hierax_pgd_heat_sampled(grid, 1, 1, 1, NULL, NULL, f, NULL, NULL, &solution));
  CHECK(hierax_pgd_solution_time_error(solution) > 0.1);
  /* The lowest mode alone, after four implicit steps, gives 0.0118. */
  NEAR(integral_of(solution), 0.0118, 3e-4);
  hierax_pgd_source_free(f), hierax_pgd_source_free(twice), hierax_pgd_source_free(square);
  hierax_separated_free(wall), hierax_pgd_grid_free(grid);
}

int main(void) {
  OK(hierax_context_new(NULL, &context));
  algebra();
  grid_errors();
  poisson();
  heat();
  own_operator();
  rough_data();
  finish(context);
  return 0;
}
