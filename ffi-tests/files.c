/* Mixed meshes, values by group, VTU, and saving and loading. */
#include "check.h"

static hierax_context *context;

static void a_triangle_beside_a_quadrilateral(void) {
  const double points[] = {0, 0, 1, 0, 1, 1, 0, 1, 2, 0}, density[] = {2, 6}, ones[] = {1, 1, 1, 1, 1};
  const int64_t starts[] = {1, 5, 8}, cells[] = {1, 2, 3, 4, 2, 5, 3};
  double image[5];
  char line[80];
  hierax_mesh *mesh;
  hierax_space *space;
  hierax_sparse *mass, *stiffness;
  REFUSED(hierax_mesh_mixed(context, 5, 2, points, 2, 2, starts, cells, 0, &mesh), HIERAX_INVALID_INPUT, "cell_start");
  OK(hierax_mesh_mixed(context, 5, 2, points, 2, 2, starts, cells, 1, &mesh));
  CHECK(hierax_mesh_cell_dim(mesh) == 2 && hierax_mesh_corner_count(mesh) == 7);
  OK(hierax_space_new(mesh, HIERAX_BOUNDARY_NATURAL, &space));
  OK(hierax_space_mass_by_cell(space, density, &mass));
  OK(hierax_sparse_apply(mass, 1, ones, 5, image, 5));
  NEAR(image[1], 2.0 / 4 + 6.0 / 6, 1e-14);
  OK(hierax_space_stiffness_by_cell(space, density, &stiffness));
  OK(hierax_sparse_apply(stiffness, 1, (double[]){0, 1, 1, 0, 2}, 5, image, 5));
  NEAR(image[4], 3, 1e-14);

  OK(hierax_space_write_vtu(space, "heat", ones, 5, "files.vtu"));
  REFUSED(hierax_space_write_vtu(space, "bad", (double[]){0, NAN, 0, 0, 0}, 5, "files.vtu"), HIERAX_INVALID_INPUT, "field");
  FILE *file = fopen("files.vtu", "r");
  while (CHECK(fgets(line, sizeof line, file)), !strstr(line, "\"heat\"")) {}
  CHECK(fgets(line, sizeof line, file) && atof(line) == 1);
  fclose(file);
  hierax_sparse_free(stiffness);
  hierax_sparse_free(mass);
  hierax_space_free(space);
  hierax_mesh_free(mesh);
}

static void a_quadratic_triangle(void) {
  hierax_mesh *mesh;
  double value = 0;
  FILE *file = fopen("files.msh", "w");
  fputs("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 0 0 0\n2 2 0 0\n3 0 2 0\n4 1 0 0\n5 1 1 0\n6 0 1 0\n"
        "$EndNodes\n$Elements\n1\n1 9 1 7 1 2 3 4 5 6\n$EndElements\n", file);
  fclose(file);
  REFUSED(hierax_mesh_read(context, "files.msh", &mesh), HIERAX_SIMPLIFIED, "corners");
  OK(hierax_mesh_fill_group(mesh, "7", 3, &value));
  CHECK(value == 3);
  hierax_mesh_free(mesh);
}

static void every_object_comes_back(void) {
  const double b[] = {4, 3};
  double x[2];
  hierax_sparse *a;
  hierax_modes *modes;
  hierax_factor *factor;
  hierax_partition *partition;
  hierax_hmatrix *h;
  hierax_hfactor *lu;
  OK(hierax_sparse_from_csr(context, 2, (int64_t[]){0, 1, 2}, (int64_t[]){0, 1}, b, 0, &a));
  OK(hierax_modes_lowest(a, NULL, 2, NULL, &modes));
  RELOAD(hierax_modes, modes);
  OK(hierax_modes_values(modes, x, 2));
  NEAR(x[0] + 2 * x[1], 11, 1e-13);
  REFUSED(hierax_factor_load(context, "saved.hrx", &factor), HIERAX_FORMAT_ERROR, "holds modes");
  OK(hierax_factor_new(a, NULL, &factor));
  RELOAD(hierax_factor, factor);
  OK(hierax_factor_solve(factor, 1, b, 2, x, 2, NULL, NULL));
  CHECK(fabs(x[0] - 1) + fabs(x[1] - 1) < 1e-15);
  OK(hierax_partition_from_sparse(a, NULL, &partition));
  OK(hierax_hmatrix_from_sparse(partition, a, &h));
  RELOAD(hierax_hmatrix, h);
  OK(hierax_hfactor_new(h, HIERAX_METHOD_LU, NULL, &lu, NULL));
  RELOAD(hierax_hfactor, lu);
  NEAR(hierax_hfactor_log_abs_determinant(lu), log(12), 1e-14);
  hierax_hfactor_free(lu);
  hierax_hmatrix_free(h);
  hierax_partition_free(partition);
  hierax_factor_free(factor);
  hierax_modes_free(modes);
  hierax_sparse_free(a);
}

int main(void) {
  OK(hierax_context_new(NULL, &context));
  a_triangle_beside_a_quadrilateral();
  a_quadratic_triangle();
  every_object_comes_back();
  finish(context);
  return 0;
}
