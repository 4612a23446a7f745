/* Tensors, Kronecker products and the HOSVD, with good and with bad input. */
#include "check.h"

static hierax_context *context;

static hierax_tensor *tensor(int64_t order, const int64_t *shape, const double *values) {
  hierax_tensor *made;
  OK(hierax_tensor_new(context, order, shape, values, &made));
  return made;
}

/* Frees a tensor that must hold these values. */
static void holds(hierax_tensor *found, int64_t count, const double *exact) {
  double values[24];
  CHECK(hierax_tensor_size(found) == count);
  OK(hierax_tensor_values(found, values, 24));
  for (int64_t i = 0; i < count; i++) NEAR(values[i], exact[i], 1e-13);
  hierax_tensor_free(found);
}

static void unfoldings_and_products(void) {
  const double values[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11};
  const int64_t shape[] = {2, 3, 2};
  int64_t found[3];
  hierax_tensor *a = tensor(3, shape, values), *ones = tensor(2, (int64_t[]){3, 1}, (double[]){1, 1, 1}), *b, *c;
  CHECK(hierax_tensor_order(a) == 3 && hierax_tensor_order(NULL) == -1);
  NEAR(hierax_tensor_norm(a), sqrt(506), 1e-14);

  OK(hierax_tensor_unfold(a, 1, 0, &b));
  OK(hierax_tensor_fold(b, 2, 3, shape, 1, &c));
  holds(b, 12, (double[]){0, 2, 4, 1, 3, 5, 6, 8, 10, 7, 9, 11});
  holds(c, 12, values);
  OK(hierax_tensor_mode_product(a, 1, ones, 1, 0, &b));
  OK(hierax_tensor_shape(b, found, 3));
  CHECK(found[0] == 2 && found[1] == 1 && found[2] == 2);
  holds(b, 4, (double[]){6, 9, 24, 27});

  REFUSED(hierax_tensor_mode_product(a, 1, ones, 0, 0, &b), HIERAX_INVALID_INPUT, "mode of size 3");
  REFUSED(hierax_tensor_unfold(a, 0, 1, &b), HIERAX_INVALID_INPUT, "counted from 1");
  REFUSED(hierax_tensor_shape(a, found, 2), HIERAX_INVALID_INPUT, "capacity");
  REFUSED(hierax_tensor_new(context, 1, (int64_t[]){-1}, values, &b), HIERAX_INVALID_INPUT, "negative");
  REFUSED(hierax_tensor_new(context, 3, shape, NULL, &b), HIERAX_NULL_POINTER, "values");
  CHECK(b == NULL);

  double residuals[4];
  OK(hierax_tensor_pinv(ones, 0, &b));
  OK(hierax_tensor_penrose_residuals(ones, b, residuals));
  for (int i = 0; i < 4; i++) NEAR(residuals[i], 0, 1e-15);
  OK(hierax_tensor_compose(b, ones, &c));
  holds(b, 3, (double[]){1 / 3., 1 / 3., 1 / 3.});
  holds(c, 1, (double[]){1});
  hierax_tensor_free(ones);
  hierax_tensor_free(a);
}

static void kronecker(void) {
  /* (3 4) ⊗ (1 2)ᵀ is the matrix with the columns (3, 6) and (4, 8). */
  const int64_t rows[] = {2, 1}, columns[] = {1, 2};
  double x[] = {1, 0, 0, 1}, y[2];
  hierax_kronecker *a, *inverse;
  hierax_tensor *factor;
  OK(hierax_kronecker_new(context, 2, rows, columns, (double[]){1, 2, 3, 4}, &a));
  CHECK(hierax_kronecker_rows(a) == 2 && hierax_kronecker_columns(a) == 2);
  OK(hierax_kronecker_apply(a, 1, 1, x, y));
  CHECK(y[0] == 3 && y[1] == 4);
  OK(hierax_kronecker_apply(a, 0, 2, x, x));
  CHECK(x[0] == 3 && x[1] == 6 && x[2] == 4 && x[3] == 8);
  OK(hierax_kronecker_pinv(a, 0, &inverse));
  hierax_kronecker_free(a);
  OK(hierax_kronecker_factor(inverse, 1, 0, &factor));
  holds(factor, 2, (double[]){0.12, 0.16});
  REFUSED(hierax_kronecker_apply(inverse, 0, -1, x, y), HIERAX_INVALID_INPUT, "count");
  REFUSED(hierax_kronecker_new(context, 0, NULL, NULL, NULL, &a), HIERAX_INVALID_INPUT, "at least one");
  hierax_kronecker_free(inverse);
}

static void hosvd(void) {
  /* Two orthogonal terms of rank one, with the norms 4 and 3. */
  const double values[20] = {[0] = 4, [16] = 3};
  double singular[5];
  hierax_tensor *a = tensor(3, (int64_t[]){5, 2, 2}, values), *part;
  hierax_hosvd *result;
  hierax_hosvd_options options;
  OK(hierax_hosvd_new(a, NULL, NULL, &result));
  OK(hierax_hosvd_singular_values(result, 0, singular, 5, 0));
  for (int i = 0; i < 5; i++) NEAR(singular[i], i < 2 ? 4 - i : 0, 1e-14);
  OK(hierax_hosvd_reconstruct(result, &part));
  holds(part, 20, values);
  hierax_hosvd_free(result);

  hierax_hosvd_options_init(&options, sizeof options);
  options.tolerance = 0.5;
  REFUSED(hierax_hosvd_new(a, (int64_t[]){1, 1, 1}, &options, &result), HIERAX_INACCURATE, "above the tolerance");
  NEAR(hierax_hosvd_error(result), 0.6, 1e-15);
  OK(hierax_hosvd_factor(result, 2, 0, &part));
  holds(part, 2, (double[]){1, 0});
  OK(hierax_hosvd_core(result, &part));
  hierax_hosvd_free(result);
  holds(part, 1, (double[]){4});
  REFUSED(hierax_hosvd_new(a, (int64_t[]){1, 3, 1}, NULL, &result), HIERAX_INVALID_INPUT, "3 of 2");
  hierax_tensor_free(a);
}

int main(void) {
  OK(hierax_context_new(NULL, &context));
  unfoldings_and_products();
  kronecker();
  hosvd();
  finish(context);
  return 0;
}
