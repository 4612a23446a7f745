/* A bump on a square drum, after one second: cc wave.c $(pkg-config --cflags --libs hierax) -lm */
#include <hierax.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static hierax_context *context;

static void check(hierax_status status) {
  if (status == HIERAX_OK) return;
  fprintf(stderr, "%s\n", context ? hierax_context_error(context) : hierax_status_message(status));
  exit(1);
}

static int32_t bump(void *user, const double *p, double *value) {
  (void)user;
  *value = 0.1 * exp(-100 * (pow(p[0] - 0.2, 2) + pow(p[1] - 0.2, 2)));
  return 0;
}

static int32_t swell(void *user, const double *p, double *value) {
  (void)user;
  *value = p[0] * (p[0] - 1) * p[1] * (p[1] - 1);
  return 0;
}

int main(void) {
  hierax_mesh *mesh;
  hierax_space *space;
  hierax_sparse *stiffness, *mass;
  hierax_modes *modes;
  hierax_wave *wave;
  static double u[64 * 64];
  double probe[2] = {0.3, 0.6}, norm, value;

  check(hierax_context_new(NULL, &context));
  check(hierax_mesh_square(context, 64, &mesh));
  check(hierax_space_new(mesh, HIERAX_BOUNDARY_DIRICHLET, &space));
  check(hierax_space_stiffness(space, &stiffness));
  check(hierax_space_mass(space, &mass));
  check(hierax_modes_lowest(stiffness, mass, 98, NULL, &modes));

  check(hierax_wave_new(modes, 1.0, &wave));
  check(hierax_space_project(space, bump, NULL, u));
  check(hierax_wave_set_displacement(wave, u, NULL));
  check(hierax_space_project(space, swell, NULL, u));
  check(hierax_wave_set_velocity(wave, u, NULL));
  check(hierax_wave_advance(wave, 0.1, 10));

  check(hierax_wave_displacement(wave, u));
  check(hierax_space_l2_norm(space, u, &norm));
  check(hierax_space_evaluate(space, u, probe, &value));
  printf("norm %.7f, u(0.3, 0.6) = %.7f\n", norm, value);

  hierax_wave_free(wave);
  hierax_modes_free(modes);
  hierax_sparse_free(mass);
  hierax_sparse_free(stiffness);
  hierax_space_free(space);
  hierax_mesh_free(mesh);
  hierax_context_free(context);
  return 0;
}
