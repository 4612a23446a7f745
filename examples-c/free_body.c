/* The frequencies of a free aluminium cube of one metre, on a mesh that is raised to second order.
 * For a part of your own, give its mesh file, and then its supports if it has any. */
#include <hierax.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { MODES = 9 };
static hierax_context *context;

static void check(hierax_status status) {
  if (status == HIERAX_OK) return;
  fprintf(stderr, "%s\n", context ? hierax_context_error(context) : hierax_status_message(status));
  exit(1);
}

int main(int argc, char **argv) {
  const double young = 70e9, poisson = 0.33, density = 2700;
  const char *supports = argc > 2 ? argv[2] : "";
  hierax_mesh *corners, *mesh;
  hierax_solid *solid;
  hierax_sparse *stiffness, *mass;
  hierax_modes *modes;
  double values[MODES];

  check(hierax_context_new(NULL, &context));
  hierax_status status = argc > 1 ? hierax_mesh_read(context, argv[1], &corners) : hierax_mesh_cube(context, 3, &corners);
  /* A file of second order counts by its corners only until the next call. */
  if (status != HIERAX_SIMPLIFIED) check(status);
  check(hierax_mesh_with_order(corners, 2, &mesh));
  check(hierax_solid_new(mesh, 1, &young, &poisson, &density, supports, HIERAX_PLANE_STRESS, &solid));
  check(hierax_solid_stiffness(solid, &stiffness));
  check(hierax_solid_mass(solid, &mass));
  check(hierax_modes_lowest(stiffness, mass, MODES, NULL, &modes));
  check(hierax_modes_values(modes, values, MODES));

  for (const char *text; *(text = hierax_context_take_notice(context));) fprintf(stderr, "%s\n", text);
  printf("%lld unknowns, %.0f kg\nHz:", (long long)hierax_solid_size(solid), hierax_solid_total_mass(solid));
  for (int mode = 0; mode < MODES; mode++) printf(" %.0f", sqrt(values[mode]) / (2 * acos(-1)));
  printf("\n");

  hierax_modes_free(modes);
  hierax_sparse_free(mass);
  hierax_sparse_free(stiffness);
  hierax_solid_free(solid);
  hierax_mesh_free(mesh);
  hierax_mesh_free(corners);
  hierax_context_free(context);
  return 0;
}
