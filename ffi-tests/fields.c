/* Meshes, fields and waves, with good and with bad input. */
#include "check.h"

static hierax_context *context;
static const double corners[] = {0, 0, 2, 0, 2, 1, 0, 1};

static int32_t plane(void *answer, const double *p, double *value) {
  *value = 1 + p[0] - 3 * p[1];
  return answer ? *(int32_t *)answer : 0;
}

static int32_t ramp(void *user, double time, double *value) {
  (void)user;
  *value = time;
  return 0;
}

static int32_t uniform_ramp(void *wave, double time, int64_t n, double *source) {
  REFUSED(hierax_wave_advance(wave, 1, 1), HIERAX_INVALID_INPUT, "in use");
  for (int64_t i = 0; i < n; i++) source[i] = time;
  return time > 10;
}

static hierax_mesh *rectangle(void) {
  const int64_t flat[] = {1, 2, 2}, outside[] = {1, 2, 5}, cells[] = {1, 2, 3, 4, 3, 1};
  int64_t starts[3], nodes[6];
  double places[8];
  hierax_mesh *mesh;
  REFUSED(hierax_mesh_new(context, 4, 2, corners, 1, 3, flat, 1, &mesh), HIERAX_INVALID_INPUT, "cell 1 has zero volume");
  REFUSED(hierax_mesh_new(context, 4, 2, corners, 1, 3, outside, 1, &mesh), HIERAX_INVALID_INPUT, "out of range");
  OK(hierax_mesh_new(context, 4, 2, corners, 2, 3, cells, 1, &mesh));
  CHECK(hierax_mesh_dim(mesh) == 2 && hierax_mesh_node_count(mesh) == 4);
  CHECK(hierax_mesh_cell_count(mesh) == 2 && hierax_mesh_corner_count(mesh) == 6);
  OK(hierax_mesh_coordinates(mesh, places));
  OK(hierax_mesh_cells(mesh, starts, nodes, 1));
  CHECK(!memcmp(places, corners, sizeof places) && !memcmp(nodes, cells, sizeof nodes));
  CHECK(starts[0] == 1 && starts[1] == 4 && starts[2] == 7);
  return mesh;
}

static void a_file_fixes_its_groups(void) {
  hierax_mesh *mesh;
  hierax_space *space;
  int64_t node;
  FILE *file = fopen("fields.msh", "w");
  fputs("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n$EndNodes\n"
        "$Elements\n2\n1 1 2 7 1 1 3\n2 2 2 1 1 1 2 3\n$EndElements\n", file);
  fclose(file);
  OK(hierax_mesh_read(context, "fields.msh", &mesh));
  REFUSED(hierax_space_with_fixed_groups(mesh, "7,wall", &space), HIERAX_INVALID_INPUT, "wall");
  OK(hierax_space_with_fixed_groups(mesh, "7", &space));
  CHECK(hierax_space_size(space) == 1);
  OK(hierax_space_nodes(space, &node, 1));
  CHECK(node == 2);
  hierax_space_free(space);
  hierax_mesh_free(mesh);
}

/* Without a fixed node, the uniform force t moves everything by t^3/6. */
static void a_free_body_follows_its_force(hierax_space *space) {
  hierax_sparse *stiffness, *mass;
  hierax_modes *modes;
  hierax_wave *wave;
  double ones[] = {1, 1, 1, 1}, u[4], missed;
  OK(hierax_space_stiffness(space, &stiffness));
  OK(hierax_space_mass(space, &mass));
  OK(hierax_modes_lowest(stiffness, mass, 2, NULL, &modes));
  REFUSED(hierax_wave_new(modes, NAN, &wave), HIERAX_INVALID_INPUT, "speed");
  OK(hierax_wave_new(modes, 1e5, &wave));
  OK(hierax_wave_set_source(wave, HIERAX_SOURCE_FIELD, ones, &missed));
  OK(hierax_wave_advance_scaled(wave, 0.5, 2, ramp, NULL));
  OK(hierax_wave_advance_with(wave, 1, 2, HIERAX_SOURCE_FIELD, uniform_ramp, wave));
  REFUSED(hierax_wave_advance_with(wave, 1, 20, HIERAX_SOURCE_FIELD, uniform_ramp, wave), HIERAX_CANCELLED, "`source`");
  REFUSED(hierax_wave_advance_scaled(wave, 1, 1, NULL, NULL), HIERAX_NULL_POINTER, "`amplitude`");
  CHECK(hierax_wave_time(wave) == 3 && missed < 1e-12 && hierax_wave_projection_error(wave) < 1e-12);
  OK(hierax_wave_displacement(wave, u));
  NEAR(u[2], 27.0 / 6, 1e-12);
  OK(hierax_wave_velocity(wave, u));
  NEAR(u[1], 4.5, 1e-12);
  NEAR(hierax_wave_energy(wave), 4.5 * 4.5, 1e-11);
  CHECK(hierax_wave_energy_drift(wave) < 1e-14 && isnan(hierax_wave_energy(NULL)));
  hierax_wave_free(wave);
  hierax_modes_free(modes);
  hierax_sparse_free(mass);
  hierax_sparse_free(stiffness);
}

int main(void) {
  hierax_space *space;
  const double inside[] = {0.5, 0.25}, outside[] = {3, 0};
  double field[4], value;
  int32_t stop = 5;
  OK(hierax_context_new(NULL, &context));
  hierax_mesh *mesh = rectangle();
  REFUSED(hierax_space_new(mesh, HIERAX_BOUNDARY_DIRICHLET, &space), HIERAX_INVALID_INPUT, "no unknowns");
  REFUSED(hierax_space_with_fixed_nodes(mesh, 1, &(int64_t){0}, 1, &space), HIERAX_INVALID_INPUT, "out of range");
  OK(hierax_space_with_fixed_nodes(mesh, 0, NULL, 1, &space));
  OK(hierax_space_load(space, plane, NULL, field));
  NEAR(field[0] + field[1] + field[2] + field[3], 1, 1e-14);
  OK(hierax_space_project(space, plane, NULL, field));
  REFUSED(hierax_space_project(space, plane, &stop, field), HIERAX_CANCELLED, "returning 5");
  OK(hierax_space_evaluate(space, field, inside, &value));
  NEAR(value, 0.75, 1e-14);
  REFUSED(hierax_space_evaluate(space, field, outside, &value), HIERAX_INVALID_INPUT, "outside");
  a_free_body_follows_its_force(space);
  hierax_space_free(space);
  hierax_mesh_free(mesh);
  a_file_fixes_its_groups();
  finish(context);
  return 0;
}
