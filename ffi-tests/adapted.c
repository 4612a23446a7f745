/* Meshes that are refined to a tolerance, against known solutions. */
#include "check.h"

static int32_t constant(void *user, const double *point, double *value) {
  (void)point;
  *value = *(double *)user;
  return *value < 0;
}

int main(void) {
  double one = 1, four = 4, cancel = -1, heavy[8], values[4], errors[4], relative;
  hierax_context *context;
  hierax_mesh *corners, *mesh, *fine;
  hierax_adapted *adapted;
  hierax_modes *modes;
  hierax_space *space;
  hierax_solid *solid;
  int64_t refinements;

  OK(hierax_context_new(NULL, &context));
  OK(hierax_mesh_square(context, 1, &corners));
  OK(hierax_mesh_with_order(corners, 2, &mesh));
  for (int cell = 0; cell < 8; cell++) heavy[cell] = 2;

  hierax_adapted_options options;
  hierax_adapted_options_init(&options, sizeof options);
  options.high = 60;
  OK(hierax_adapted_scalar_modes(mesh, "all", 0, 1e-4, NULL, constant, &four, heavy, NULL, NULL, &options, &adapted));
  OK(hierax_adapted_eigenpairs(adapted, &modes));
  OK(hierax_adapted_errors(adapted, errors, &relative, &refinements));
  REFUSED(hierax_adapted_solid(adapted, &solid), HIERAX_INVALID_INPUT, "no solid");
  hierax_adapted_free(adapted);
  CHECK(hierax_modes_count(modes) == 1 && relative <= 1e-4 && refinements > 0);
  OK(hierax_modes_values(modes, values, 1));
  NEAR(values[0] - 4 * PI * PI, errors[0], 0.4 * errors[0]);
  hierax_modes_free(modes);

  OK(hierax_adapted_poisson(mesh, "all", 1e-2, constant, &one, constant, &four, NULL, NULL, NULL, &adapted));
  OK(hierax_adapted_space(adapted, &space));
  OK(hierax_adapted_mesh(adapted, &fine));
  const int64_t n = hierax_space_size(space), cells = hierax_mesh_cell_count(fine);
  double *u = malloc(n * sizeof *u), *indicator = malloc(cells * sizeof *indicator), centre, sum = 0;
  int64_t *origins = malloc(cells * sizeof *origins);
  OK(hierax_adapted_field(adapted, u));
  OK(hierax_space_evaluate(space, u, (double[]){0.5, 0.5}, &centre));
  NEAR(centre, 4.07367, 1e-4);
  OK(hierax_adapted_cells(adapted, indicator, origins, 1));
  OK(hierax_adapted_errors(adapted, NULL, &relative, NULL));
  for (int64_t cell = 0; cell < cells; cell++) sum += indicator[cell];
  NEAR(sum, relative * relative, 1e-12);
  CHECK(origins[0] == 1 && origins[cells - 1] == 8);
  OK(hierax_adapted_write_vtu(adapted, "u", u, n, "adapted.vtu"));
  free(u), free(indicator), free(origins);
  hierax_mesh_free(fine);
  hierax_space_free(space);
  hierax_adapted_free(adapted);

  /* A free square has three rigid modes. */
  const double young = 2.6, poisson = 0.3;
  double six[6];
  OK(hierax_adapted_solid_modes(mesh, 1, &young, &poisson, &one, "", HIERAX_PLANE_STRESS, 6, 1e-3, NULL, &adapted));
  OK(hierax_adapted_eigenpairs(adapted, &modes));
  OK(hierax_modes_values(modes, six, 6));
  CHECK(six[2] == 0 && six[3] > 0);
  OK(hierax_adapted_solid(adapted, &solid));
  CHECK(hierax_solid_size(solid) == hierax_modes_size(modes));
  hierax_solid_free(solid);
  hierax_modes_free(modes);
  hierax_adapted_free(adapted);

  REFUSED(hierax_adapted_poisson(mesh, "all", 0, constant, &cancel, NULL, NULL, NULL, NULL, NULL, &adapted), HIERAX_CANCELLED, "`f`");
  REFUSED(hierax_adapted_poisson(mesh, "", 0, constant, &one, NULL, NULL, NULL, NULL, NULL, &adapted), HIERAX_SINGULAR, "Dirichlet");
  REFUSED(hierax_adapted_poisson(mesh, "all", -1, constant, &one, NULL, NULL, NULL, NULL, NULL, &adapted), HIERAX_INVALID_INPUT, "positive");
  REFUSED(hierax_adapted_poisson(mesh, "all", 0, constant, &one, NULL, NULL, heavy, constant, &one, &adapted), HIERAX_INVALID_INPUT, "both");
  hierax_mesh_free(mesh);
  hierax_mesh_free(corners);
  finish(context);
  return 0;
}
