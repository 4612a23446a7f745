/* The reduced model of a chain between two walls, given with indices of 32 bits, and a solid's group. */
#include "check.h"

enum { N = 19, KEPT = 2, MODES = 3, SIZE = KEPT + MODES, LD = N + 1 };
static hierax_context *context;

static hierax_sparse *chain(void) {
  int32_t start[N + 1], column[3 * N], count = 0;
  double value[3 * N];
  for (int i = 0; i < N; i++) {
    start[i] = count;
    for (int j = i > 0 ? i - 1 : 0; j <= i + 1 && j < N; j++) {
      column[count] = j;
      value[count++] = i == j ? 2 : -1;
    }
  }
  start[N] = count;
  hierax_sparse *a;
  REFUSED(hierax_sparse_from_csr32(context, N, start, column, value, 1, &a), HIERAX_INVALID_INPUT, "index base");
  column[0] = -1;
  REFUSED(hierax_sparse_from_csr32(context, N, start, column, value, 0, &a), HIERAX_INVALID_INPUT, "out of range");
  column[0] = 0;
  OK(hierax_sparse_from_csr32(context, N, start, column, value, 0, &a));
  return a;
}

static void group_of_a_solid(void) {
  hierax_mesh *square, *mesh;
  hierax_solid *solid;
  int64_t nodes[2] = {0, 2}, rows[2], found;
  double young = 1, poisson = 0.3, density = 1;
  OK(hierax_mesh_square(context, 1, &square));
  OK(hierax_mesh_with_group(square, "feet", 2, nodes, 0, &mesh));
  OK(hierax_solid_new(mesh, 1, &young, &poisson, &density, "", HIERAX_PLANE_STRESS, &solid));
  OK(hierax_solid_group_unknowns(solid, "feet", NULL, 0, &found, 0));
  CHECK(found == 4);
  REFUSED(hierax_solid_group_unknowns(solid, "feet", rows, 2, &found, 0), HIERAX_INVALID_INPUT, "4 are needed");
  OK(hierax_solid_group_unknowns(solid, "feet:y", rows, 2, &found, 1));
  CHECK(found == 2 && rows[0] == 2 && rows[1] == 6);
  hierax_solid_free(solid);
  hierax_mesh_free(mesh);
  hierax_mesh_free(square);
}

int main(void) {
  OK(hierax_context_new(NULL, &context));
  hierax_sparse *a = chain(), *stiffness, *mass, *read;
  int64_t nodes[N], components[N] = {0}, kept[KEPT] = {14, 0}, twice[KEPT] = {3, 3}, found;
  for (int i = 0; i < N; i++) nodes[i] = 7;
  REFUSED(hierax_sparse_set_labels(a, nodes, components), HIERAX_INVALID_INPUT, "node 7:0");
  for (int i = 0; i < N; i++) {
    nodes[i] = 100 + i;
    components[i] = 3;
  }
  OK(hierax_sparse_set_labels(a, nodes, components));

  hierax_reduced *model;
  REFUSED(hierax_reduced_lowest(a, NULL, KEPT, kept, MODES, NULL, 1, &model), HIERAX_INVALID_INPUT, "`kept` is 0");
  REFUSED(hierax_reduced_lowest(a, NULL, KEPT, twice, MODES, NULL, 0, &model), HIERAX_INVALID_INPUT, "twice");
  REFUSED(hierax_reduced_lowest(a, NULL, KEPT, kept, -1, NULL, 0, &model), HIERAX_INVALID_INPUT, "`count`");
  OK(hierax_reduced_between(a, NULL, KEPT, kept, 0, 0.39, NULL, 0, &model));
  CHECK(hierax_reduced_size(model) == SIZE && hierax_reduced_cutoff(model) == 0.39);
  hierax_reduced_free(model);
  OK(hierax_reduced_lowest(a, NULL, KEPT, kept, MODES, NULL, 0, &model));
  NEAR(hierax_reduced_cutoff(model), 2 - 2 * cos(3 * PI / 14), 1e-9);

  double values[N], bounds[N], x[2][SIZE] = {{1}, {0, 1}}, u[2][LD], g[SIZE];
  OK(hierax_reduced_eigenvalues(model, values, bounds, N, &found));
  CHECK(found == SIZE);
  for (int i = 0; i < SIZE; i++) {
    double exact = 2 - 2 * cos((i + 1) * PI / (N + 1));
    CHECK(exact <= values[i] && values[i] <= exact + bounds[i]);
  }
  OK(hierax_reduced_expand(model, 2, x[0], SIZE, u[0], LD));
  NEAR(u[0][16], 0.6, 1e-14);
  NEAR(u[1][7], 0.5, 1e-14);
  REFUSED(hierax_reduced_expand(model, 2, x[0], SIZE, u[0], N - 1), HIERAX_INVALID_INPUT, "ldu");
  double load[N] = {[7] = 1};
  OK(hierax_reduced_project(model, 1, load, N, g, SIZE));
  NEAR(g[1], 0.5, 1e-14);

  OK(hierax_reduced_matrices(model, &stiffness, &mass));
  OK(hierax_sparse_labels(mass, nodes, components, N));
  CHECK(nodes[0] == 114 && components[0] == 3 && nodes[KEPT] == 100 + N && components[KEPT] == 0);
  OK(hierax_sparse_apply(stiffness, 1, x[0], SIZE, g, SIZE));
  NEAR(g[0], 1.0 / 14 + 1.0 / 5, 1e-14);
  REFUSED(hierax_reduced_write(model, 3, HIERAX_WRITE_DMIG, "reduced.pch"), HIERAX_INVALID_INPUT, "`matrix`");
  OK(hierax_reduced_write(model, HIERAX_REDUCED_MASS, HIERAX_WRITE_DMIG, "reduced.pch"));
  OK(hierax_sparse_read(context, "reduced.pch:MAAX", &read));
  CHECK(hierax_sparse_entry_count(read) == hierax_sparse_entry_count(mass));

  hierax_sparse_free(read);
  hierax_sparse_free(mass);
  hierax_sparse_free(stiffness);
  hierax_reduced_free(model);
  hierax_sparse_free(a);
  group_of_a_solid();
  finish(context);
}
