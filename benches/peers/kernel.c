/* Assembly and Cholesky of exp(-r/0.1) + 0.01 I on random points of the unit square or cube, at 1e-6.
 * Usage: kernel hierax|hmat-oss POINTS DIM [PEER-LEAF-SIZE]. */
#define _POSIX_C_SOURCE 200809L
#include <hierax.h>
#include <hmat/hmat.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static const double LENGTH = 0.1, NUGGET = 0.01, TOLERANCE = 1e-6;
static int dim;
static double *points, seconds, factor_bytes;

static double uniform(void) {
  static uint64_t state = 1;
  state = state * 6364136223846793005u + 1442695040888963407u;
  return (double)(state >> 11) / 9007199254740992.0;
}

static double cpu_time(void) { return (double)clock() / CLOCKS_PER_SEC; }

static void entry(void *unused, int i, int j, void *value) {
  (void)unused;
  double square = 0;
  for (int axis = 0; axis < dim; axis++) {
    double gap = points[dim * i + axis] - points[dim * j + axis];
    square += gap * gap;
  }
  *(double *)value = exp(-sqrt(square) / LENGTH) + (i == j ? NUGGET : 0);
}

static int with_hierax(int n, double *x) {
  hierax_context *context;
  hierax_sites *sites;
  hierax_hfactor *factor;
  hierax_kernel kernel;
  hierax_truncation truncation;
  hierax_kernel_init(&kernel, sizeof kernel);
  hierax_truncation_init(&truncation, sizeof truncation);
  kernel.length = LENGTH, kernel.nugget = NUGGET, truncation.tolerance = TOLERANCE;
  double start = cpu_time();
  if (hierax_context_new(NULL, &context) || hierax_sites_from_points(context, n, dim, points, NULL, &sites) ||
      hierax_hfactor_from_kernel(sites, &kernel, &truncation, &factor, NULL, NULL))
    return 1;
  seconds = cpu_time() - start, factor_bytes = (double)hierax_hfactor_bytes(factor);
  return hierax_hfactor_solve(factor, HIERAX_PART_WHOLE, 0, 1, x, n, x, n);
}

static int with_hmat_oss(int n, int leaf_size, double *x) {
  hmat_interface_t hmat;
  hmat_assemble_context_t assembly;
  hmat_factorization_context_t factorisation;
  hmat_info_t info;
  hmat_init_default_interface(&hmat, HMAT_DOUBLE_PRECISION);
  hmat_assemble_context_init(&assembly);
  assembly.compression = hmat_create_compression_aca_plus(TOLERANCE);
  assembly.simple_compute = entry, assembly.lower_symmetric = 1, assembly.progress = NULL;
  hmat_factorization_context_init(&factorisation);
  factorisation.factorization = hmat_factorization_llt, factorisation.progress = NULL;
  if (hmat.init()) return 1;
  double start = cpu_time();
  hmat_clustering_algorithm_t *halves = hmat_create_clustering_median();
  if (leaf_size > 0) halves = hmat_create_clustering_max_dof(halves, leaf_size);
  hmat_cluster_tree_t *tree = hmat_create_cluster_tree(points, dim, n, halves);
  hmat_matrix_t *a = hmat.create_empty_hmatrix_admissibility(tree, tree, 1, hmat_create_admissibility_standard(2));
  hmat.set_low_rank_epsilon(a, TOLERANCE);
  if (hmat.assemble_generic(a, &assembly) || hmat.factorize_generic(a, &factorisation)) return 1;
  seconds = cpu_time() - start;
  hmat.get_info(a, &info);
  factor_bytes = (double)(info.compressed_size * sizeof(double));
  return hmat.solve_systems(a, x, 1);
}

int main(int count, char **arguments) {
  int n = count >= 4 ? atoi(arguments[2]) : 0;
  if (n < 1) return fputs("usage: kernel hierax|hmat-oss POINTS DIM [PEER-LEAF-SIZE]\n", stderr), 2;
  dim = atoi(arguments[3]);
  points = malloc(sizeof(double) * (size_t)(dim + 2) * (size_t)n);
  if (!points) return 1;
  double *b = points + dim * n, *x = b + n, error = 0, size = 0, value;
  for (int i = 0; i < dim * n; i++) points[i] = uniform();
  for (int i = 0; i < n; i++) x[i] = b[i] = 2 * uniform() - 1;
  int leaf_size = count > 4 ? atoi(arguments[4]) : 0;
  if (strcmp(arguments[1], "hierax") ? with_hmat_oss(n, leaf_size, x) : with_hierax(n, x)) return 1;
  /* The points are in random order, so the first rows are a fair sample. */
  for (int i = 0; i < n && i < 1024; i++) {
    double left = b[i];
    for (int j = 0; j < n; j++) entry(NULL, i, j, &value), left -= value * x[j];
    error += left * left, size += b[i] * b[i];
  }
  printf("seconds %g\nfactor_bytes %g\nresidual %g\n", seconds, factor_bytes, sqrt(error / size));
}
