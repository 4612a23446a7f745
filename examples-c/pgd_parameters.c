/* One solve for a whole range of materials: -div(c grad u) = 1 on the unit square, u = 0 on its
 * boundary, with c = a left of x = 1/2 and c = b right of it. The coefficients a and b are two more
 * coordinates of u, so each later question costs one evaluation. */
#include <hierax.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { X, Y, A, B, VALUES = 81 };
static hierax_context *context;

static void check(hierax_status status) {
  if (status == HIERAX_OK) return;
  fprintf(stderr, "%s\n", context ? hierax_context_error(context) : hierax_status_message(status));
  exit(1);
}

/* 1 in the half that has the coefficient *user, and 0 in the other. */
static int32_t in_half(void *user, int64_t dim, const double *x, double *value) {
  (void)dim;
  *value = (x[0] < 0.5) == (*(int *)user == A);
  return 0;
}

static int32_t itself(void *user, int64_t dim, const double *x, double *value) {
  (void)user, (void)dim;
  *value = x[0];
  return 0;
}

static int32_t one(void *user, int64_t term, int64_t axis, const double *x, double *value) {
  (void)user, (void)term, (void)axis, (void)x;
  *value = 1;
  return 0;
}

/* Gives the newest term a matrix on one axis. */
static void set_factor(hierax_pgd_operator *a, const hierax_pgd_grid *grid, int axis, int32_t form,
                       hierax_pgd_function_callback coefficient, void *user) {
  hierax_sparse *matrix;
  check(coefficient ? hierax_pgd_grid_weighted_matrix(grid, axis, form, coefficient, user, 0, &matrix)
                    : hierax_pgd_grid_matrix(grid, axis, form, 0, &matrix));
  check(hierax_pgd_operator_set_factor(a, axis, matrix, 0));
  hierax_sparse_free(matrix);
}

int main(void) {
  check(hierax_context_new(NULL, &context));
  hierax_pgd_grid *grid;
  double range[VALUES];
  for (int i = 0; i < VALUES; i++) range[i] = pow(10, i / (VALUES - 1.0));
  check(hierax_pgd_grid_new(context, &grid));
  check(hierax_pgd_grid_add_uniform(grid, 2, 64, 0, 1, HIERAX_ENDS_FIXED));
  check(hierax_pgd_grid_add_parameter(grid, 2, VALUES, range));

  /* A term for each material and each direction of the derivatives. */
  hierax_pgd_operator *a;
  check(hierax_pgd_operator_new(grid, &a));
  for (int material = A; material <= B; material++) {
    for (int along = X; along <= Y; along++) {
      check(hierax_pgd_operator_add_term(a, 1));
      set_factor(a, grid, X, along == X ? HIERAX_FORM_STIFFNESS : HIERAX_FORM_MASS, in_half, &material);
      set_factor(a, grid, Y, along == Y ? HIERAX_FORM_STIFFNESS : HIERAX_FORM_MASS, NULL, NULL);
      set_factor(a, grid, material, HIERAX_FORM_MASS, itself, NULL);
    }
  }

  hierax_separated *f, *u;
  hierax_pgd_source *source;
  hierax_pgd_solution *solution;
  check(hierax_separated_project(grid, 1, one, NULL, 0, &f));
  check(hierax_pgd_source_new(f, &source));
  check(hierax_pgd_operator_solve(a, source, NULL, NULL, NULL, &solution));
  check(hierax_pgd_solution_field(solution, &u));

  const double questions[][4] = {{0.5, 0.5, 2, 2}, {0.5, 0.5, 1.5, 8}, {0.5, 0.5, 7, 3.3}};
  for (int i = 0; i < 3; i++) {
    double value;
    check(hierax_separated_evaluate(u, 4, questions[i], &value, NULL));
    printf("a = %.1f, b = %.1f: u(1/2, 1/2) = %.4f\n", questions[i][A], questions[i][B], value);
  }

  hierax_separated_free(u);
  hierax_pgd_solution_free(solution);
  hierax_pgd_source_free(source);
  hierax_separated_free(f);
  hierax_pgd_operator_free(a);
  hierax_pgd_grid_free(grid);
  hierax_context_free(context);
  return 0;
}
