#include "site.h"

#include <string.h>

const void *site_as_given(const double *hyper) {
  return hyper;
}

double site_vague(const double *hyper) {
  (void)hyper;
  return 1e5;
}

const site_family *site_family_named(const char *name) {
  static const site_family *const families[] = {
      &spike_slab_family, &horseshoe_family, &laplace_family,
      &normal_family,     &probit_family,    &step_family,
      &logit_family,      &mackay_family,    NULL};
  for (size_t i = 0; families[i]; i++) {
    if (strcmp(families[i]->name, name) == 0) {
      return families[i];
    }
  }
  return NULL;
}
