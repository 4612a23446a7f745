/* A solid from the caller's own six-node triangles, in tension. */
#include "check.h"

enum { NODES = 9, N = 12 };

int main(void) {
  const double points[] = {0, 0, 1, 0, 2, 0, 0, 0.5, 1.1, 0.4, 2, 0.5, 0, 1, 1, 1, 2, 1};
  const int64_t cells[] = {1, 3, 9, 2, 6, 5, 1, 9, 7, 5, 8, 4};
  const int64_t sides[3][3] = {{1, 4, 7}, {1, 2, 3}, {3, 6, 9}};
  const char *names[] = {"left", "bottom", "right"};
  const double young[] = {10, 10}, density[] = {1, 3}, force[] = {5, 0}, point[] = {1.5, 0.8};
  double poisson[] = {0.25, 0.5};
  hierax_context *context;
  hierax_mesh *mesh, *next;
  hierax_solid *solid;

  OK(hierax_context_new(NULL, &context));
  OK(hierax_mesh_new(context, NODES, 2, points, 2, 6, cells, 1, &mesh));
  int64_t labels[NODES];
  OK(hierax_mesh_node_labels(mesh, labels));
  CHECK(hierax_mesh_order(mesh) == 2 && labels[NODES - 1] == -1);
  for (int side = 0; side < 3; side++) {
    OK(hierax_mesh_with_group(mesh, names[side], 3, sides[side], 1, &next));
    hierax_mesh_free(mesh);
    mesh = next;
  }
  REFUSED(hierax_mesh_with_group(mesh, "far", 3, sides[2], 0, &next), HIERAX_INVALID_INPUT, "node 9 is out of range");
  REFUSED(hierax_mesh_with_order(mesh, 3, &next), HIERAX_INVALID_INPUT, "1 or 2");
  REFUSED(hierax_solid_new(mesh, 2, young, poisson, density, "", 0, &solid), HIERAX_INVALID_INPUT, "0.5 in cell 2");
  poisson[1] = 0.25;
  REFUSED(hierax_solid_new(mesh, 2, young, poisson, density, "top", 0, &solid), HIERAX_INVALID_INPUT, "no group");
  REFUSED(hierax_solid_new(mesh, 2, young, poisson, density, "", 2, &solid), HIERAX_INVALID_INPUT, "plane");
  OK(hierax_solid_new(mesh, 2, young, poisson, density, "left:x, bottom:y", HIERAX_PLANE_STRESS, &solid));
  hierax_mesh_free(mesh);
  CHECK(hierax_solid_size(solid) == N);

  hierax_sparse *stiffness, *mass;
  hierax_factor *factor;
  double load[N], u[N], shift[2], sum = 0;
  int64_t unknowns[NODES][3];
  OK(hierax_solid_stiffness(solid, &stiffness));
  OK(hierax_solid_force(solid, "right", force, load));
  OK(hierax_factor_new(stiffness, NULL, &factor));
  OK(hierax_factor_solve(factor, 1, load, N, u, N, NULL, NULL));
  OK(hierax_solid_displacement(solid, u, point, shift));
  NEAR(shift[0], 0.5 * 1.5, 1e-12);
  NEAR(shift[1], -0.125 * 0.8, 1e-12);
  OK(hierax_solid_probe(solid, point, 2, load, 1));
  for (int i = 0; i < N; i++) sum += load[i] * u[i];
  NEAR(sum, shift[1], 1e-12);
  OK(hierax_solid_unknowns(solid, unknowns[0], 0));
  CHECK(unknowns[0][0] == -1 && unknowns[8][2] == -1);
  NEAR(u[unknowns[8][0]], 1, 1e-12);

  char line[200];
  int vectors = 0;
  OK(hierax_solid_write_vtu(solid, "pull", u, N, "solid.vtu"));
  FILE *file = fopen("solid.vtu", "r");
  while (fgets(line, sizeof line, file)) vectors += strstr(line, "\"pull\" NumberOfComponents=\"3\"") != NULL;
  CHECK(fclose(file) == 0 && vectors == 1);
  REFUSED(hierax_solid_write_vtu(solid, "a,b", u, N - 1, "solid.vtu"), HIERAX_INVALID_INPUT, "x");

  hierax_modes *modes;
  double rigid[6 * N], free_masses[6], effective[N][6];
  OK(hierax_solid_mass(solid, &mass));
  OK(hierax_modes_lowest(stiffness, mass, N, NULL, &modes));
  OK(hierax_solid_rigid_vectors(solid, rigid));
  OK(hierax_modes_participation(modes, 6, rigid, N, free_masses, NULL, effective[0], NULL));
  for (int mode = 0; mode < N; mode++) free_masses[1] -= effective[mode][1];
  NEAR(free_masses[1], 0, 1e-10);
  /* The parabola of the diagonal moves an area of 0.2 from the lighter cell to the heavier. */
  NEAR(hierax_solid_total_mass(solid), 0.8 * 1 + 1.2 * 3, 1e-12);

  hierax_modes_free(modes);
  hierax_factor_free(factor);
  hierax_sparse_free(mass);
  hierax_sparse_free(stiffness);
  hierax_solid_free(solid);
  finish(context);
  return 0;
}
