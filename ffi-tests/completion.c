/* Complete solutions in time, on uncoupled oscillators with the eigenvalues 1, 4, 9, ... */
#include "check.h"

enum { N = 40 };
static hierax_context *context;
static hierax_modes *modes;
static double ones[N], zeros[N], u[N], other[N];

static void wave(void) {
  hierax_completion_options options;
  hierax_completion_options_init(&options, sizeof options);
  hierax_wave *wave;
  double total, steps;
  OK(hierax_wave_new(modes, 1, &wave));
  REFUSED(hierax_wave_error_estimate(wave, &total, NULL), HIERAX_INVALID_INPUT, "completion");
  options.max_solves = -1;
  REFUSED(hierax_wave_enable_completion(wave, &options), HIERAX_INVALID_INPUT, "max_solves");
  options.max_solves = 1000;
  options.tolerance = 1e-8;
  OK(hierax_wave_enable_completion(wave, &options));
  OK(hierax_wave_set_displacement(wave, ones, NULL));
  OK(hierax_wave_advance(wave, 2, 1));
  OK(hierax_wave_displacement(wave, u));
  for (int i = 0; i < N; i++) NEAR(u[i], cos(2.0 * (i + 1)), 1e-8);
  OK(hierax_wave_error_estimate(wave, &total, &steps));
  CHECK(total < 1e-8 && steps == 0);

  /* So long a call is beyond the solves, and only the modes remain. */
  OK(hierax_wave_advance(wave, 1e5, 1));
  REFUSED(hierax_wave_displacement(wave, u), HIERAX_INACCURATE, "tolerance");
  NEAR(u[0], cos(1e5 + 2), 1e-6);
  NEAR(u[N - 1], 0, 1e-6);
  hierax_wave_free(wave);
}

static void heat(void) {
  hierax_completion_options options;
  hierax_completion_options_init(&options, sizeof options);
  for (options.estimate_only = 0; options.estimate_only < 2; options.estimate_only++) {
    hierax_heat *heat;
    double total;
    OK(hierax_heat_new(modes, 1, &heat));
    OK(hierax_heat_enable_completion(heat, &options));
    OK(hierax_heat_set_source(heat, HIERAX_SOURCE_LOAD, ones, NULL));
    OK(hierax_heat_advance(heat, 1e-8, 1));
    OK(hierax_heat_temperature(heat, u));
    OK(hierax_heat_error_estimate(heat, &total, NULL));
    NEAR(u[N - 1], options.estimate_only ? 0 : 1e-8, 1e-11);
    NEAR(total, options.estimate_only ? sqrt(0.9) : 0, 1e-3);
    hierax_heat_free(heat);
  }
}

static void schroedinger(void) {
  hierax_schroedinger *state;
  double total;
  OK(hierax_schroedinger_new(modes, ones, zeros, &state));
  OK(hierax_schroedinger_enable_completion(state, NULL));
  OK(hierax_schroedinger_advance(state, 0.1));
  OK(hierax_schroedinger_state(state, u, other));
  NEAR(u[N - 1], cos(0.1 * N * N), 1e-3);
  NEAR(other[N - 1], -sin(0.1 * N * N), 1e-3);
  OK(hierax_schroedinger_advance(state, 1e6));
  REFUSED(hierax_schroedinger_state(state, u, other), HIERAX_INACCURATE, "tolerance");
  OK(hierax_schroedinger_error_estimate(state, &total));
  NEAR(total, sqrt(0.9), 1e-3);
  hierax_schroedinger_free(state);
}

int main(void) {
  int64_t index[N + 1];
  for (int i = 0; i <= N; i++) index[i] = i;
  for (int i = 0; i < N; i++) ones[i] = 1, u[i] = (i + 1) * (i + 1);
  hierax_sparse *stiffness;
  OK(hierax_context_new(NULL, &context));
  OK(hierax_sparse_from_csr(context, N, index, index, u, 0, &stiffness));
  OK(hierax_modes_lowest(stiffness, NULL, N / 10, NULL, &modes));
  wave();
  heat();
  schroedinger();
  hierax_modes_free(modes);
  hierax_sparse_free(stiffness);
  finish(context);
  return 0;
}
