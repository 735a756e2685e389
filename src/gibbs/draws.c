#include "draws.h"

#include "../host.h"

#include <string.h>

void draws_make_room(draw_list *list, const size_t count, const size_t width) {
  if (draws_have_room(list, count)) {
    return;
  }
  const size_t capacity = 2 * (list->used + count);
  const draw_list grown = {host_alloc(capacity, sizeof(int)),
                           host_alloc(capacity * width, sizeof(double)), list->used, capacity};
  if (list->used > 0) {
    memcpy(grown.predictor, list->predictor, list->used * sizeof(int));
    memcpy(grown.value, list->value, list->used * width * sizeof(double));
  }
  *list = grown;
}
