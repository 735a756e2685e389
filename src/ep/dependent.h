/* EP for the horseshoe with dependent features: w_j ~ N(0, scale^2 u_j^2 / v_j^2), where u and v
 * are independent Gaussian vectors with the same correlation.
 *
 * The loop's vectors hold d precisions and d shifts of w, then d precisions of u, then those of v.
 */
#ifndef SLABEP_DEPENDENT_H
#define SLABEP_DEPENDENT_H

#include "correlated.h"
#include "scalar.h"

typedef struct {
  ep_loop loop;
  ep_block *block;
  const site_run *prior; /* The plain horseshoe. */
  /* A site's variance is at most this times its cavity's plus four squared means. May be infinite.
   */
  double site_limit;
  correlated latent[2]; /* u and v */
  ep_cavities cavities;
  tilted *moments; /* d */
  double *slopes;  /* d: of each site's log normalizer, in the log of the scale. */
  double *stretch; /* d: what the cavities of u and v multiply the scale by. */
} dependent_ep;

/* Sets up `ep`, with the sites of a cold start. Main thread. */
void dependent_ep_init(dependent_ep *ep, ep_block *block, const site_run *prior,
                       const correlation *shape, double site_limit, const linalg *la);

#endif
