/* The step on one view: its pseudo-data or noise, its slabs, and its loadings. */
#ifndef SLABEP_VIEW_H
#define SLABEP_VIEW_H

#include "model.h"

/* Updates all that belongs to a view, given the scores. Returns its part of the bound. */
double view_update(const factor_model *model, const factor_view *view);

#endif
