/* Usage: part MESH COUNT. From a mesh file to the lowest frequencies of a clamped steel part. */
#define _POSIX_C_SOURCE 200809L
#include <hierax.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static hierax_context *context;

static void check(hierax_status status) {
  if (status == HIERAX_OK || status == HIERAX_SIMPLIFIED) return;
  fprintf(stderr, "%s\n", hierax_context_error(context));
  exit(1);
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

int main(int argc, char **argv) {
  if (argc != 3) return 2;
  const double young = 210e9, poisson = 0.3, density = 7850, start = now();
  const int64_t count = atoll(argv[2]);
  hierax_mesh *corners, *mesh;
  hierax_solid *solid;
  hierax_sparse *stiffness, *mass;
  hierax_modes *modes;

  check(hierax_context_new(NULL, &context));
  check(hierax_mesh_read(context, argv[1], &corners));
  check(hierax_mesh_with_order(corners, 2, &mesh));
  printf("reading %f\n", now() - start);
  check(hierax_solid_new(mesh, 1, &young, &poisson, &density, "clamp", HIERAX_PLANE_STRESS, &solid));
  check(hierax_solid_stiffness(solid, &stiffness));
  check(hierax_solid_mass(solid, &mass));
  printf("reading_and_assembly %f\n", now() - start);
  check(hierax_modes_lowest(stiffness, mass, count, NULL, &modes));
  printf("seconds %f\nunknowns %lld\n", now() - start, (long long)hierax_solid_size(solid));

  double *values = malloc((size_t)count * sizeof *values);
  check(hierax_modes_values(modes, values, count));
  for (int64_t mode = 0; mode < count; mode++) printf("frequency %.17g\n", sqrt(values[mode]) / (2 * acos(-1)));
  return 0;
}
