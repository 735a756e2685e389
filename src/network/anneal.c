/* Whole runs of the chains on graphs. The warm-up raises the likelihood from flat to full, which
 * lets hubs form before edges stick, and whose path integrates to the evidence. */
#include "../host.h"
#include "../linalg/threads.h"
#include "graph.h"

#include <math.h>

enum { REDRAWS = 2 };

typedef struct {
  graph_chain *chains;
  size_t begin, end; /* Targets. */
  bool record;
} stretch;

/* Reversals and exchanges start from a gene at random, since each is undone from another one. */
static void run_stretch(const void *context, const size_t item, const size_t thread) {
  (void)thread;
  const stretch *part = context;
  graph_chain *chain = &part->chains[item];
  const graph_model *model = chain->model;
  for (size_t target = part->begin; target < part->end; target++) {
    graph_mark_below(chain, target);
    for (size_t i = 0; i < REDRAWS; i++) {
      graph_redraw(chain, target, part->record);
    }
    graph_reverse(chain, random_index(&chain->random, model->targets));
    if (target < model->regulators) {
      graph_exchange(chain, random_index(&chain->random, model->regulators));
    }
  }
}

/* Adds the mean share of variance left to `residual`, and returns the full log likelihood. */
static double measure(const graph_chain *chain, double *residual) {
  const graph_model *model = chain->model;
  double value = chain->edges * log(model->edge_cost);
  for (size_t target = 0; target < model->targets; target++) {
    const double left =
        graph_residual(model, target, graph_parents(chain, target), chain->size[target]);
    value -= (double)model->half_rows * log(left);
    *residual += left / (double)model->targets;
  }
  return value;
}

static void sweep(graph_chain *chains, const size_t count, const int threads, const size_t block,
                  const bool record) {
  const size_t targets = chains->model->targets;
  for (size_t begin = 0; begin < targets; begin += block) {
    host_poll();
    const stretch part = {chains, begin, begin + block < targets ? begin + block : targets, record};
    threads_run(threads, count, run_stretch, &part);
  }
  for (size_t c = 0; c < count; c++) {
    graph_move_urn(&chains[c]);
  }
}

void graph_run(graph_chain *chains, const size_t count, const graph_plan plan,
               graph_summary *summaries) {
  const graph_model *model = chains->model;
  const size_t block = model->targets < 1000 ? model->targets : 1000;
  const int threads = threads_for(plan.threads, 400.0 * (double)(block * model->regulators));
  for (size_t c = 0; c < count; c++) {
    chains[c].random = random_new();
    summaries[c] = (graph_summary){0.0, 0.0, 0.0};
  }
  /* The last fifth of the warm-up is at full weight. */
  const size_t rising = plan.warm_up - plan.warm_up / 5;
  for (size_t done = 0; done < plan.warm_up + plan.sweeps; done++) {
    const size_t now = done < rising ? model->half_rows * done / rising : model->half_rows;
    const size_t then = done < rising ? model->half_rows * (done + 1) / rising : now;
    for (size_t c = 0; c < count; c++) {
      chains[c].half_rows = now;
      chains[c].edge_cost = pow(model->edge_cost, (double)now / (double)model->half_rows);
    }
    const bool record = done >= plan.warm_up;
    sweep(chains, count, threads, block, record);
    for (size_t c = 0; c < count && (record || then > now); c++) {
      double residual = 0.0;
      const double log_likelihood = measure(&chains[c], &residual);
      summaries[c].log_evidence += log_likelihood * (double)(then - now) / (double)model->half_rows;
      summaries[c].residual += record ? residual / (double)plan.sweeps : 0.0;
      summaries[c].urn += record ? chains[c].urn / (double)plan.sweeps : 0.0;
    }
  }
  for (size_t c = 0; c < count; c++) {
    for (size_t i = 0; i < model->regulators * model->targets; i++) {
      chains[c].probability[i] /= (double)(REDRAWS * plan.sweeps);
      chains[c].slope[i] /= (double)(REDRAWS * plan.sweeps);
    }
  }
}
