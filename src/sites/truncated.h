/* The positive side of a normal distribution, accurate however far into the tail it lies. */
#ifndef SLABEP_TRUNCATED_H
#define SLABEP_TRUNCATED_H

typedef struct {
  double log_mass, mean, var;
} side;

/* Of N(w | z, 1) exp(-rate w), over w > 0. */
side positive_side(double z, double rate);

/* Of N(w | z, 1) over 0 < w < width, for a z of at most half the width, which may be infinite. */
side side_up_to(double z, double width);

#endif
