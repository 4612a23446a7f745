/* The arrays of matrices and factors, decoded as the manual describes them. */
#include "check.h"

enum { N = 600 };
static hierax_context *context;
static double points[2 * N], entries[N * N];

/* Entry (i, j) of narrow columns with m rows. */
static double number(const uint8_t *numbers, const uint8_t *widths, int m, int i, int j) {
  double value = 0;
  for (int k = 0; k < j; k++) numbers += m * widths[k / 4];
  for (int k = 0; k < widths[j / 4]; k++) value = (value + numbers[i * widths[j / 4] + k]) / 256;
  return value - 0.5;
}

/* The last entry of every narrow leaf is the one that hierax_hmatrix_to_dense gives. */
static void narrow_leaves(const hierax_hmatrix *a) {
  int64_t blocks, checked = 0;
#define ARRAY(name) hierax_hmatrix_array(a, HIERAX_ARRAY_##name, 0, NULL)
  const uint8_t *kind = hierax_hmatrix_array(a, HIERAX_ARRAY_KIND, 0, &blocks), *is_narrow = ARRAY(IS_NARROW);
  const int32_t *order = ARRAY(ORDER), *start = ARRAY(CLUSTER_START), *end = ARRAY(CLUSTER_END);
  const int32_t *rows = ARRAY(ROW_CLUSTER), *columns = ARRAY(COLUMN_CLUSTER);
  const int32_t *rank = ARRAY(RANK), *page = ARRAY(PAGE), *first_child = ARRAY(FIRST_CHILD);
  const int64_t *offset = ARRAY(OFFSET);
  CHECK(*(const uint8_t *)ARRAY(IS_MIRRORED) == 1 && kind[0] == HIERAX_BLOCK_SPLIT && first_child[0] == 1);
  CHECK(ARRAY(PIVOT_ROWS) == NULL);
  OK(hierax_hmatrix_to_dense(a, entries, N));
  for (int64_t b = 0; b < blocks; b++) {
    if (!is_narrow[b]) continue;
    int m = end[rows[b]] - start[rows[b]], n = end[columns[b]] - start[columns[b]];
    int is_dense = kind[b] == HIERAX_BLOCK_DENSE, count = is_dense ? n : rank[b], groups = (count + 3) / 4;
    const uint8_t *leaf = (const uint8_t *)hierax_hmatrix_array(a, HIERAX_ARRAY_VALUES, page[b], NULL) + offset[b];
    const double *scales = (const double *)leaf;
    const uint8_t *widths = leaf + 8 * count, *f = widths + (is_dense ? 1 : 2) * groups, *g = f;
    double entry = is_dense ? number(f, widths, m, m - 1, n - 1) * scales[n - 1] : 0;
    for (int k = 0; k < count && !is_dense; k++) g += m * widths[k / 4];
    for (int k = 0; k < count && !is_dense; k++)
      entry += number(f, widths, m, m - 1, k) * scales[k] * number(g, widths + groups, n, n - 1, k);
    NEAR(entry, entries[order[end[rows[b]] - 1] + N * order[end[columns[b]] - 1]], 1e-14);
    checked++;
  }
  CHECK(checked > 20);
}

int main(void) {
  hierax_sites *sites;
  hierax_kernel kernel;
  hierax_hmatrix *a;
  hierax_hfactor *factor;
  hierax_zmatrix *z;
  hierax_zfactor *lu;
  int64_t length;
  for (int i = 0; i < 2 * N; i++) points[i] = fmod(i / 2 * (i % 2 ? 0.7548776662 : 0.569840291), 1);
  OK(hierax_context_new(NULL, &context));
  OK(hierax_sites_from_points(context, N, 2, points, NULL, &sites));
  hierax_kernel_init(&kernel, sizeof kernel);
  kernel.family = HIERAX_KERNEL_EXPONENTIAL, kernel.length = 0.5, kernel.nugget = 3;
  OK(hierax_hmatrix_from_kernel(sites, &kernel, NULL, &a, NULL));
  narrow_leaves(a);
  CHECK(!hierax_hmatrix_array(a, 99, 0, &length) && length == 0);
  CHECK(!hierax_hmatrix_array(a, HIERAX_ARRAY_VALUES, -1, NULL));
  CHECK(!hierax_hmatrix_array(a, HIERAX_ARRAY_VALUES, 1000, NULL));
  CHECK(!hierax_hmatrix_array(NULL, HIERAX_ARRAY_KIND, 0, NULL));

  OK(hierax_hfactor_from_kernel(sites, &kernel, NULL, &factor, NULL, NULL));
  NEAR(*(const double *)hierax_hfactor_array(factor, HIERAX_ARRAY_VALUES, 0, NULL), 2, 1e-15);
  OK(hierax_zmatrix_from_kernel(sites, &kernel, NULL, &z, NULL));
  NEAR(*(const double *)hierax_zmatrix_array(z, HIERAX_ARRAY_VALUES, 0, NULL), 4, 0);
  OK(hierax_zfactor_new(z, NULL, &lu, NULL));
  CHECK(hierax_zfactor_array(lu, HIERAX_ARRAY_PIVOT_ROWS, 0, &length) && length == N);

  hierax_zfactor_free(lu);
  hierax_zmatrix_free(z);
  hierax_hfactor_free(factor);
  hierax_hmatrix_free(a);
  hierax_sites_free(sites);
  finish(context);
  return 0;
}
