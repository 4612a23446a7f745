/* A context with several threads gives the same bits, and keeps callbacks on the caller's thread. */
#include "check.h"
#include "main_job.h"
#include <pthread.h>

enum { N = 130, POINTS = 600 };
static pthread_t caller;

static int32_t watch(void *user, int32_t stage, double fraction) {
  (void)user, (void)stage, (void)fraction;
  CHECK(pthread_equal(pthread_self(), caller));
  return 0;
}

static int32_t entries(void *anywhere, int64_t m, const int64_t *rows, int64_t n, const int64_t *columns,
                       double *block) {
  CHECK(anywhere || pthread_equal(pthread_self(), caller));
  for (int64_t at = 0; at < m * n; at++) block[at] = exp(-0.1 * (double)llabs(rows[at % m] - columns[at / m]));
  return 0;
}

static double log_determinant(hierax_context *context, int thread_safe) {
  double places[POINTS];
  hierax_sites *sites;
  hierax_hmatrix *a;
  hierax_hfactor *factor;
  hierax_kernel kernel;
  for (int i = 0; i < POINTS; i++) places[i] = i;
  hierax_kernel_init(&kernel, sizeof kernel);
  kernel.entries = entries, kernel.symmetric = 1;
  kernel.thread_safe = thread_safe, kernel.user = thread_safe ? places : NULL;
  OK(hierax_sites_from_points(context, POINTS, 1, places, NULL, &sites));
  OK(hierax_hmatrix_from_kernel(sites, &kernel, NULL, &a, NULL));
  OK(hierax_hfactor_from_kernel(sites, &kernel, NULL, &factor, NULL, NULL));
  const double result = hierax_hfactor_log_abs_determinant(factor);
  hierax_hfactor_free(factor);
  hierax_hmatrix_free(a);
  hierax_sites_free(sites);
  return result;
}

int main(void) {
  static double alone[N * N], shared[N * N];
  hierax_context *context;
  hierax_context_options options;
  main_job_result result;
  caller = pthread_self();
  hierax_context_options_init(&options, sizeof options);
  CHECK(options.threads == 1);
  options.threads = 3;
  OK(hierax_context_new(&options, &context));
  OK(hierax_context_set_progress(context, watch, NULL));
  REFUSED(hierax_context_set_threads(context, -1), HIERAX_INVALID_INPUT, "threads");
  CHECK(hierax_context_threads(context) == 3);
  OK(main_job(context, quick() ? 10 : N, 6, shared, &result));
  const double determinant = log_determinant(context, 0);
  NEAR(determinant, (POINTS - 1) * log(1 - exp(-0.2)), 1e-7);
  CHECK(log_determinant(context, 1) == determinant);

  OK(hierax_context_set_threads(context, 1));
  OK(main_job(context, quick() ? 10 : N, 6, alone, &result));
  CHECK(!memcmp(alone, shared, sizeof alone) && log_determinant(context, 1) == determinant);

  const double middle = alone[7];
  CHECK(hierax_context_single_factorisations(context) == 0);
  REFUSED(hierax_context_set_precision(context, 3), HIERAX_INVALID_INPUT, "precision");
  OK(hierax_context_set_precision(context, HIERAX_PRECISION_SINGLE));
  OK(main_job(context, quick() ? 10 : N, 6, alone, &result));
  CHECK(hierax_context_single_factorisations(context) > 0 && fabs(alone[7] - middle) < 1e-8);
  finish(context);
  return 0;
}
