/* The host's floating-point mode holds in its callbacks and after a call, and changes no result. */
#define _GNU_SOURCE
#include "check.h"
#include <fenv.h>

enum { N = 24, POINTS = 600 };
static int rounding, traps;

/* fegetround and fegetexcept may look at another unit than the one that computes. */
static void check_mode(void) {
  volatile double one = 1, tiny = 1e-30;
  CHECK((one + tiny > 1) == (rounding == FE_UPWARD));
#ifdef __SSE2__
  CHECK((int)(~__builtin_ia32_stmxcsr() >> 7 & FE_ALL_EXCEPT) == traps);
#endif
}

static void *allocate(void *user, int64_t bytes) {
  (void)user;
  check_mode();
  return malloc((size_t)bytes);
}

static void release(void *user, void *block, int64_t bytes) {
  (void)user, (void)bytes;
  check_mode();
  free(block);
}

static int32_t watch(void *context, int32_t stage, double fraction) {
  (void)stage, (void)fraction;
  CHECK(hierax_context_threads(context) >= 1);
  check_mode();
  return 0;
}

/* Its values are exact, and so the same in every mode. */
static int32_t step(void *user, const double *point, double *value) {
  (void)user;
  check_mode();
  *value = point[0] < 0.5;
  return 0;
}

static int32_t entries(void *user, int64_t m, const int64_t *rows, int64_t n, const int64_t *columns,
                       double *block) {
  (void)user;
  check_mode();
  for (int64_t at = 0; at < m * n; at++) block[at] = (double)(POINTS - llabs(rows[at % m] - columns[at / m]));
  return 0;
}

typedef struct {
  double eigenvalues[30], field[N * N], log_determinant, shift;
} results;

static void compute(results *out) {
  hierax_context_options options;
  hierax_context *context;
  hierax_mesh *mesh;
  hierax_space *space;
  hierax_sparse *stiffness;
  hierax_modes *modes;
  hierax_sites *sites;
  hierax_hfactor *factor;
  hierax_wave *wave;
  hierax_kernel kernel;
  double places[POINTS];
  hierax_context_options_init(&options, sizeof options);
  options.allocate = allocate, options.release = release, options.threads = 3;
  OK(hierax_context_new(&options, &context));
  OK(hierax_context_set_progress(context, watch, context));
  OK(hierax_mesh_square(context, N, &mesh));
  OK(hierax_space_new(mesh, HIERAX_BOUNDARY_DIRICHLET, &space));
  OK(hierax_space_project(space, step, NULL, out->field));
  OK(hierax_space_stiffness(space, &stiffness));
  OK(hierax_modes_lowest(stiffness, NULL, 30, NULL, &modes));
  OK(hierax_modes_values(modes, out->eigenvalues, 30));
  CHECK(hierax_wave_new(modes, NAN, &wave) == HIERAX_INVALID_INPUT);
  for (int i = 0; i < POINTS; i++) places[i] = i;
  hierax_kernel_init(&kernel, sizeof kernel);
  kernel.entries = entries, kernel.symmetric = 1, kernel.thread_safe = 1;
  OK(hierax_sites_from_points(context, POINTS, 1, places, NULL, &sites));
  OK(hierax_hfactor_from_kernel(sites, &kernel, NULL, &factor, NULL, NULL));
  out->log_determinant = hierax_hfactor_log_abs_determinant(factor);
  out->shift = hierax_square_shift(N, 2, 3);
  hierax_hfactor_free(factor);
  hierax_sites_free(sites);
  hierax_modes_free(modes);
  hierax_sparse_free(stiffness);
  hierax_space_free(space);
  hierax_mesh_free(mesh);
  finish(context);
  check_mode();
}

int main(void) {
  static results plain, strict;
  /* Valgrind has neither traps nor other roundings. */
  if (quick()) return 0;
  rounding = FE_TONEAREST;
  feraiseexcept(FE_DIVBYZERO);
  compute(&plain);
  CHECK(fetestexcept(FE_ALL_EXCEPT & ~FE_INEXACT) == FE_DIVBYZERO);

  feclearexcept(FE_ALL_EXCEPT);
  fesetround(rounding = FE_UPWARD);
  feenableexcept(traps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW | FE_UNDERFLOW);
  compute(&strict);
  CHECK(!fetestexcept(traps) && !memcmp(&plain, &strict, sizeof plain));
  return 0;
}
