#include "vendor.h"

#if defined(__ELF__) && defined(__GNUC__)
#define OPTIONAL __attribute__((weak, visibility("default")))

/* NOLINTBEGIN(readability-identifier-naming): the vendors' names. */
OPTIONAL int flexiblas_get_num_threads(void);
OPTIONAL void flexiblas_set_num_threads(int threads);
OPTIONAL int flexiblas_current_backend(char *name, size_t size);
OPTIONAL int openblas_get_num_threads(void);
OPTIONAL void openblas_set_num_threads(int threads);
OPTIONAL int MKL_Get_Max_Threads(void);
OPTIONAL void MKL_Set_Num_Threads(int threads);
/* NOLINTEND(readability-identifier-naming) */

typedef struct {
  int (*get)(void);
  void (*set)(int threads);
} thread_switch;

static thread_switch find_switch(void) {
  const thread_switch known[] = {{flexiblas_get_num_threads, flexiblas_set_num_threads},
                                 {openblas_get_num_threads, openblas_set_num_threads},
                                 {MKL_Get_Max_Threads, MKL_Set_Num_Threads}};
  for (size_t i = 0; i < sizeof known / sizeof *known; i++) {
    if (known[i].get != NULL && known[i].set != NULL) {
      return known[i];
    }
  }
  return (thread_switch){NULL, NULL};
}

int vendor_threads(void) {
  const thread_switch found = find_switch();
  return found.get != NULL ? found.get() : 0;
}

void vendor_set_threads(const int threads) {
  const thread_switch found = find_switch();
  if (found.set != NULL) {
    found.set(threads);
  }
}

void vendor_backend(char *name, const size_t size) {
  name[0] = '\0';
  if (flexiblas_current_backend != NULL) {
    flexiblas_current_backend(name, size);
    name[size - 1] = '\0';
  }
}
#else
int vendor_threads(void) {
  return 0;
}

void vendor_set_threads(const int threads) {
  (void)threads;
}

void vendor_backend(char *name, const size_t size) {
  (void)size;
  name[0] = '\0';
}
#endif
