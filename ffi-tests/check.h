/* Assertions for the C tests. */
#ifndef CHECK_H
#define CHECK_H

#include <hierax.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PI 3.14159265358979323846

#define CHECK(condition) \
  ((condition) ? (void)0 : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition), exit(1)))
#define OK(call) CHECK((call) == HIERAX_OK)
#define NEAR(value, exact, tolerance) CHECK(fabs((value) - (exact)) <= (tolerance))

/* The call must fail with this status, and leave a message with these words in `context`. */
#define REFUSED(call, status, words) \
  (CHECK((call) == (status)), CHECK(says(context, words)))

/* Replaces a handle by its copy through a file, and then through an array. */
#define RELOAD(type, handle) do { \
    static uint8_t bytes[1 << 20]; \
    int64_t size, again; \
    OK(type##_save(handle, "saved.hrx")); \
    type##_free(handle); \
    OK(type##_load(context, "saved.hrx", &handle)); \
    OK(type##_to_bytes(handle, NULL, 0, &size)); \
    REFUSED(type##_to_bytes(handle, bytes, size - 1, &again), HIERAX_INVALID_INPUT, "are needed"); \
    OK(type##_to_bytes(handle, bytes, sizeof bytes, &again)); \
    type##_free(handle); \
    REFUSED(type##_from_bytes(context, size - 1, bytes, &handle), HIERAX_FORMAT_ERROR, "truncated"); \
    OK(type##_from_bytes(context, again, bytes, &handle)); \
  } while (0)

static inline int says(const hierax_context *context, const char *words) {
  if (strstr(hierax_context_error(context), words)) return 1;
  fprintf(stderr, "the message is: %s\n", hierax_context_error(context));
  return 0;
}

/* Frees a context, which must hold nothing any more. */
static inline void finish(hierax_context *context) {
  CHECK(hierax_context_bytes_in_use(context) == 0);
  hierax_context_free(context);
}

/* Tests do less under valgrind. */
static inline int quick(void) { return getenv("QUICK") != NULL; }

#endif
