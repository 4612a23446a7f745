/* A Poisson problem of degree 4 on finer and finer grids. The error falls with order 5, and the
 * iterations stay the same: cc cell_poisson.c $(pkg-config --cflags --libs hierax) -lm */
#include <hierax.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define PI 3.14159265358979323846
#define CHECK(call) \
  ((call) == HIERAX_OK ? (void)0 : (fprintf(stderr, "%s\n", hierax_context_error(context)), exit(1)))

static int32_t solution(void *dim, const double *p, double *value) {
  *value = 1;
  for (int axis = 0; axis < *(int *)dim; axis++) *value *= sin(PI * p[axis]);
  return 0;
}

static int32_t source(void *dim, const double *p, double *value) {
  solution(dim, p, value);
  *value *= *(int *)dim * PI * PI;
  return 0;
}

static void solve(hierax_context *context, int dim, int side) {
  const int64_t cells[] = {side, side, side};
  const double size[] = {1, 1, 1};
  hierax_poisson *poisson;
  int64_t iterations;
  double error;

  CHECK(hierax_poisson_new(context, dim, 4, cells, size, &poisson));
  const int64_t n = hierax_poisson_size(poisson);
  double *load = malloc(n * sizeof *load), *u = malloc(n * sizeof *u);
  CHECK(hierax_poisson_load(poisson, source, &dim, load));
  CHECK(hierax_poisson_solve(poisson, load, u, NULL, NULL, &iterations, NULL));
  CHECK(hierax_poisson_l2_error(poisson, u, solution, &dim, &error));
  printf("%dD, %2d cells a side: %2d iterations, error %.1e\n", dim, side, (int)iterations, error);

  free(load);
  free(u);
  hierax_poisson_free(poisson);
}

int main(void) {
  hierax_context *context;
  if (hierax_context_new(NULL, &context) != HIERAX_OK) return 1;
  for (int dim = 2; dim <= 3; dim++)
    for (int side = 4; side <= 16; side *= 2) solve(context, dim, side);
  hierax_context_free(context);
  return 0;
}
