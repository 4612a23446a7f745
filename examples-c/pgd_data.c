/* A cube with a warm wall and a warm rod inside, which a source heats: data that is no plain product. */
#include <hierax.h>
#include <stdio.h>
#include <stdlib.h>

static hierax_context *context;

static void check(hierax_status status) {
  if (status == HIERAX_OK) return;
  fprintf(stderr, "%s\n", context ? hierax_context_error(context) : hierax_status_message(status));
  exit(1);
}

static hierax_pgd_grid *cube(int64_t axes) {
  hierax_pgd_grid *grid;
  check(hierax_pgd_grid_new(context, &grid));
  check(hierax_pgd_grid_add_uniform(grid, axes, 24, 0, 1, HIERAX_ENDS_FIXED));
  return grid;
}

static int32_t across_rod(void *user, int64_t dim, const double *x, double *value) {
  (void)user, (void)dim;
  *value = 1 / (1 + 20 * ((x[0] - 0.5) * (x[0] - 0.5) + (x[1] - 0.5) * (x[1] - 0.5)));
  return 0;
}

static int32_t along_rod(void *user, int64_t term, int64_t axis, const double *y, double *value) {
  (void)user, (void)term, (void)axis;
  *value = 4 * y[0] * (1 - y[0]);
  return 0;
}

static int32_t one(void *user, int64_t term, int64_t axis, const double *x, double *value) {
  (void)user, (void)term, (void)axis, (void)x;
  *value = 1;
  return 0;
}

static int32_t warm_wall(void *user, int64_t dim, const double *x, double *value) {
  (void)user, (void)dim;
  *value = x[0] == 0;
  return 0;
}

static hierax_pgd_source *product_of(const hierax_pgd_grid *grid, hierax_pgd_factor_callback factor) {
  hierax_separated *f;
  hierax_pgd_source *source;
  check(hierax_separated_project(grid, 1, factor, NULL, 0, &f));
  check(hierax_pgd_source_new(f, &source));
  hierax_separated_free(f);
  return source;
}

int main(void) {
  check(hierax_context_new(NULL, &context));
  hierax_pgd_grid *line = cube(1), *square = cube(2), *grid = cube(3);

  /* The rod's section is sampled on its two axes only. */
  hierax_pgd_source *length = product_of(line, along_rod), *background = product_of(grid, one);
  hierax_pgd_source *section, *rod, *source;
  check(hierax_pgd_source_from_function(square, across_rod, NULL, NULL, &section));
  check(hierax_pgd_source_product(section, 2, (const int64_t[]){0, 2}, 0, length, &rod));
  check(hierax_pgd_source_add(rod, background, &source));

  hierax_pgd_options tighter;
  hierax_separated *wall;
  hierax_pgd_options_init(&tighter, sizeof tighter);
  tighter.tolerance /= 100;
  check(hierax_separated_from_boundary(grid, warm_wall, NULL, &tighter, &wall));

  hierax_pgd_solution *solution;
  hierax_separated *u;
  double centre;
  check(hierax_pgd_grid_add_uniform(grid, 1, 10, 0, 0.05, HIERAX_ENDS_FREE));
  check(hierax_pgd_heat_sampled(grid, 1, 1, 1, source, wall, rod, NULL, NULL, &solution));
  check(hierax_pgd_solution_field(solution, &u));
  check(hierax_separated_evaluate(u, 3, (const double[]){0.5, 0.5, 0.5}, &centre, NULL));
  printf("u = %.3f at the centre\n", centre);
  printf("error of the time steps: %.3f\n", hierax_pgd_solution_time_error(solution));

  hierax_separated_free(u);
  hierax_pgd_solution_free(solution);
  hierax_separated_free(wall);
  hierax_pgd_source *sources[] = {source, rod, section, background, length};
  for (int i = 0; i < 5; i++) hierax_pgd_source_free(sources[i]);
  hierax_pgd_grid_free(grid);
  hierax_pgd_grid_free(square);
  hierax_pgd_grid_free(line);
  hierax_context_free(context);
  return 0;
}
