#include "site.h"

#include <string.h>

const void *site_as_given(const double *hyper) {
  return hyper;
}

double site_vague(const double *hyper) {
  (void)hyper;
  return 1e5;
}

/* The registry. Each name has a NAME_family in a file of this folder. */
/* clang-format off */
#define EACH_FAMILY(X) \
  X(spike_slab) \
  X(horseshoe) \
  X(laplace) \
  X(normal) \
  X(probit) \
  X(step) \
  X(logit) \
  X(mackay) \
  X(interval) \
  X(poisson) \
  X(negative_binomial) \
  X(student) \
  X(logit_trials) \
  X(probit_trials)
/* clang-format on */

#define DECLARE(name) extern const site_family name##_family;
#define ADDRESS(name) &name##_family,

EACH_FAMILY(DECLARE)

const site_family *site_family_named(const char *name) {
  static const site_family *const families[] = {EACH_FAMILY(ADDRESS) NULL};
  for (size_t i = 0; families[i]; i++) {
    if (strcmp(families[i]->name, name) == 0) {
      return families[i];
    }
  }
  return NULL;
}
