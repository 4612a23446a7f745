/* Orders and factors the 7-point Laplacian on a full grid of 48^3 nodes, for comparison with
 * `cargo bench --bench pgd`:
 *   cc -O2 -I/usr/include/suitesparse benches/peers/cholmod_cube.c -lcholmod -o target/cholmod_cube
 *   OPENBLAS_NUM_THREADS=1 OMP_THREAD_LIMIT=1 target/cholmod_cube */
#include <cholmod.h>
#include <stdio.h>
#include <time.h>

enum { N = 48, SIZE = N * N * N };

int main(void) {
  cholmod_common common;
  cholmod_start(&common);
  cholmod_sparse *a = cholmod_allocate_sparse(SIZE, SIZE, 4 * SIZE, 1, 1, -1, CHOLMOD_REAL, &common);
  int *start = a->p, *row = a->i, count = 0;
  double *value = a->x;
  for (int node = 0; node < SIZE; node++) {
    row[count] = node;
    value[count++] = 6;
    for (int stride = 1; stride < SIZE; stride *= N) {
      if (node / stride % N == N - 1) continue;
      row[count] = node + stride;
      value[count++] = -1;
    }
    start[node + 1] = count;
  }
  for (int run = 0; run < 3; run++) {
    const clock_t begin = clock();
    cholmod_factor *factor = cholmod_analyze(a, &common);
    if (!factor || !cholmod_factorize(a, factor, &common)) return 1;
    printf("%.3f s\n", (double)(clock() - begin) / CLOCKS_PER_SEC);
    cholmod_free_factor(&factor, &common);
  }
  cholmod_free_sparse(&a, &common);
  cholmod_finish(&common);
  return 0;
}
