/* Hierarchical arithmetic, against dense loops. */
#include "check.h"

enum { N = 48 };
static hierax_context *context;
static hierax_partition *partition;
static double given[N * N], found[N * N], exact[N * N];

static void expect(const hierax_hmatrix *h, const double *values, double tolerance) {
  OK(hierax_hmatrix_to_dense(h, found, N));
  for (int at = 0; at < N * N; at++) NEAR(found[at], values[at], tolerance);
}

static void expect_identity(const hierax_hmatrix *h, double tolerance) {
  for (int at = 0; at < N * N; at++) exact[at] = at % (N + 1) == 0;
  expect(h, exact, tolerance);
}

static void sums_and_products(hierax_hmatrix *a) {
  hierax_hmatrix *c, *cut;
  hierax_truncation rank;
  double error, norm, square = 0;
  OK(hierax_hmatrix_add(a, 0, 2, a, 1, -1, NULL, &c, NULL));
  OK(hierax_hmatrix_scale(c, 0.5));
  OK(hierax_hmatrix_add_identity(c, 3));
  OK(hierax_hmatrix_add_product(c, 2, -1, a, 1, a, 0, NULL, &error));
  for (int i = 0; i < N; i++) {
    for (int j = 0; j < N; j++) {
      double *entry = &exact[j * N + i];
      *entry = 2 * given[j * N + i] - given[i * N + j] + 6 * (i == j);
      for (int k = 0; k < N; k++) *entry -= given[i * N + k] * given[j * N + k];
      square += *entry * *entry;
    }
  }
  expect(c, exact, 1e-7);
  OK(hierax_hmatrix_frobenius_norm(c, &norm));
  NEAR(norm, sqrt(square), 1e-6);
  CHECK(error < 1e-7);

  hierax_truncation_init(&rank, sizeof rank);
  rank.rank = 1;
  OK(hierax_hmatrix_recompress(c, &rank, &cut, &error));
  CHECK(hierax_hmatrix_storage(cut, HIERAX_STORAGE_MAX_RANK) == 1 && hierax_hmatrix_storage(cut, 99) == -1);
  OK(hierax_hmatrix_to_dense(cut, found, N));
  square = 0;
  for (int at = 0; at < N * N; at++) square += pow(found[at] - exact[at], 2);
  NEAR(error, sqrt(square) / norm, 1e-7);
  rank.rank = -1;
  hierax_hmatrix_free(cut);
  REFUSED(hierax_hmatrix_mul(a, c, &rank, &cut, NULL), HIERAX_INVALID_INPUT, "`rank`");
  hierax_hmatrix_free(c);
}

static void records_follow_the_leaves(hierax_hmatrix *a) {
  const int64_t length = hierax_hmatrix_storage(a, HIERAX_STORAGE_RECORD_LENGTH);
  const int64_t count = hierax_partition_leaf_count(partition);
  double *records = malloc(length * sizeof *records), *record = records;
  int64_t *leaves = malloc(6 * count * sizeof *leaves);
  hierax_hmatrix *copy;
  OK(hierax_partition_leaves(partition, leaves, 1));
  OK(hierax_hmatrix_to_records(a, records, length));
  CHECK(leaves[0] == 1 && leaves[4] == hierax_partition_depth(partition) && leaves[5] == 0);
  for (int64_t *leaf = leaves; leaf < leaves + 6 * count; leaf += 6) {
    CHECK(record[0] == leaf[1] && record[1] == leaf[3]);
    record += 3 + (record[2] ? (int64_t)record[2] * (leaf[1] + leaf[3]) : leaf[1] * leaf[3]);
  }
  REFUSED(hierax_hmatrix_from_records(partition, length - 1, records, &copy), HIERAX_INVALID_INPUT, "cut short");
  OK(hierax_hmatrix_from_records(partition, length, records, &copy));
  expect(copy, given, 1e-8);
  OK(hierax_hmatrix_write_svg(copy, "arithmetic.svg"));
  REFUSED(hierax_hmatrix_write_svg(copy, "absent/a.svg"), HIERAX_IO_ERROR, "cannot write");
  hierax_hmatrix_free(copy);
  free(leaves);
  free(records);
}

static void factors_substitute(hierax_hmatrix *a) {
  hierax_hfactor *factor;
  hierax_hmatrix *l, *u, *x;
  double error, left[N], right[N] = {1};
  REFUSED(hierax_hfactor_new(a, HIERAX_METHOD_LDLT, NULL, &factor, NULL), HIERAX_NOT_SYMMETRIC, "symmetric");
  OK(hierax_hfactor_new(a, HIERAX_METHOD_LU, NULL, &factor, &error));
  CHECK(error < 1e-8 && hierax_hfactor_size(factor) == N && hierax_hfactor_bytes(factor) > 8 * N);
  REFUSED(hierax_hfactor_inertia(factor, NULL, NULL, NULL), HIERAX_INVALID_INPUT, "no inertia");
  OK(hierax_hfactor_part(factor, HIERAX_PART_LOWER, &l));
  OK(hierax_hfactor_solve_hmatrix(factor, HIERAX_PART_LOWER, 0, HIERAX_SIDE_LEFT, a, NULL, &u, NULL));
  OK(hierax_hmatrix_mul(l, u, NULL, &x, NULL));
  expect(x, given, 1e-7);
  OK(hierax_hfactor_solve(factor, HIERAX_PART_WHOLE, 0, 1, given + 5 * N, N, left, N));
  NEAR(left[5], 1, 1e-7);
  memcpy(left, given + 3 * N, sizeof left);
  OK(hierax_hfactor_solve_low_rank(factor, HIERAX_PART_WHOLE, 0, HIERAX_SIDE_LEFT, 1, left, N, right, N));
  NEAR(left[3] * right[0], 1, 1e-7);
  hierax_hmatrix_free(x);
  hierax_hmatrix_free(u);
  hierax_hmatrix_free(l);
  hierax_hfactor_free(factor);
}

static void decompositions(hierax_hmatrix *a) {
  hierax_hmatrix *x, *q, *r, *zero;
  hierax_qr_options options;
  double error;
  OK(hierax_hmatrix_invert(a, NULL, &x, &error));
  OK(hierax_hmatrix_add_product(x, 0, 1, x, 0, a, 0, NULL, NULL));
  expect_identity(x, 1e-7);
  hierax_hmatrix_free(x);

  hierax_qr_options_init(&options, sizeof options);
  for (int polar = 0; polar < 2; polar++) {
    OK(polar ? hierax_hmatrix_polar(a, NULL, &q, &r, &error, NULL) : hierax_hmatrix_qr(a, NULL, &options, &q, &r, &error));
    OK(hierax_hmatrix_add_product(r, 0, 1, q, 0, r, 0, NULL, NULL));
    expect(r, given, 1e-6);
    OK(hierax_hmatrix_copy(q, 1, &x));
    OK(hierax_hmatrix_add_product(x, 0, 1, x, 0, q, 0, NULL, NULL));
    expect_identity(x, 1e-7);
    CHECK(error < 1e-7);
    hierax_hmatrix_free(x);
    hierax_hmatrix_free(r);
    hierax_hmatrix_free(q);
  }
  REFUSED(hierax_hmatrix_qr(a, NULL, NULL, &q, NULL, NULL), HIERAX_NULL_POINTER, "`r`");
  OK(hierax_hmatrix_zero(partition, &zero));
  REFUSED(hierax_hmatrix_invert(zero, NULL, &x, &error), HIERAX_SINGULAR, "singular");
  CHECK(!x && !q);
  hierax_hmatrix_free(zero);
}

int main(void) {
  hierax_partition_options options;
  hierax_hmatrix *a;
  double places[N];
  for (int i = 0; i < N; i++) places[i] = i * 7 % N;
  for (int at = 0; at < N * N; at++) given[at] = 1 / (0.3 + places[at % N] - places[at / N]);
  OK(hierax_context_new(NULL, &context));
  hierax_partition_options_init(&options, sizeof options);
  options.leaf_size = 6;
  options.clustering = HIERAX_CLUSTERING_QUADTREE;
  options.admissibility = HIERAX_ADMISSIBILITY_WEAK;
  OK(hierax_partition_from_points(context, N, 1, places, &options, &partition));
  OK(hierax_hmatrix_from_dense(partition, given, N, NULL, &a, NULL));
  sums_and_products(a);
  records_follow_the_leaves(a);
  factors_substitute(a);
  decompositions(a);
  hierax_hmatrix_free(a);
  hierax_partition_free(partition);
  finish(context);
  return 0;
}
