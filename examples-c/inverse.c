/* Hierarchical arithmetic on the stiffness matrix of a square: its inverse, and its QR. */
#include <hierax.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 24 };
static hierax_context *context;

static void check(hierax_status status) {
  if (status == HIERAX_OK) return;
  fprintf(stderr, "%s\n", context ? hierax_context_error(context) : hierax_status_message(status));
  exit(1);
}

int main(void) {
  hierax_mesh *mesh;
  hierax_space *space;
  hierax_sparse *stiffness;
  hierax_partition *partition;
  hierax_hmatrix *a, *inverse, *q, *r;
  hierax_truncation truncation;
  double error, norm;

  check(hierax_context_new(NULL, &context));
  check(hierax_mesh_square(context, N, &mesh));
  check(hierax_space_new(mesh, HIERAX_BOUNDARY_DIRICHLET, &space));
  check(hierax_space_stiffness(space, &stiffness));
  check(hierax_partition_square(context, N, 2, &partition));
  check(hierax_hmatrix_from_sparse(partition, stiffness, &a));

  hierax_truncation_init(&truncation, sizeof truncation);
  truncation.tolerance = 1e-6;
  check(hierax_hmatrix_invert(a, &truncation, &inverse, &error));
  check(hierax_hmatrix_spectral_norm(inverse, &norm));
  printf("the inverse has the norm %.3f, and %s five digits\n", norm, error < 1e-5 ? "has" : "lacks");

  check(hierax_hmatrix_qr(a, &truncation, NULL, &q, &r, NULL));
  check(hierax_hmatrix_frobenius_norm(q, &norm));
  printf("Q has the Frobenius norm %.3f\n", norm);

  hierax_hmatrix_free(r);
  hierax_hmatrix_free(q);
  hierax_hmatrix_free(inverse);
  hierax_hmatrix_free(a);
  hierax_partition_free(partition);
  hierax_sparse_free(stiffness);
  hierax_space_free(space);
  hierax_mesh_free(mesh);
  hierax_context_free(context);
  return 0;
}
