#include "pairs.h"

#include <math.h>
#include <stdbool.h>

static pair_cavity cavity_of(const pair_model *model, const size_t i, const size_t j,
                             const double covariance) {
  const double both = model->var[i] * model->var[j];
  const double det = both - covariance * covariance;
  const double between = -covariance / (det > 1e-12 * both ? det : 1e-12 * both);
  const double other = 1.0 / model->cavity_var[j] - between * covariance / model->var[j];
  return (pair_cavity){
      .correlate = j, .other = other, .between = between, .tie = between * between / other};
}

static void complete(const pair_model *model, const size_t i, const double covariance,
                     pair_cavity *pair) {
  const size_t j = pair->correlate;
  const double on_leader = covariance / model->var[i];
  const double on_other = covariance / model->var[j];
  pair->leader = 1.0 / model->cavity_var[i] - pair->between * on_leader;
  pair->leader_shift = model->cavity_mean[i] / model->cavity_var[i] +
                       pair->between * (model->mean[j] - on_leader * model->mean[i]);
  pair->other_shift = model->cavity_mean[j] / model->cavity_var[j] +
                      pair->between * (model->mean[i] - on_other * model->mean[j]);
}

static double prior_weight(const pair_model *model, const size_t j, const size_t component) {
  const bool has_odds = model->odds && model->variance[component] > 0.0;
  return model->weight[component] * (has_odds ? model->odds[j] : 1.0);
}

static void set_presences(const pair_model *model, const size_t i, pair_cavity *pair,
                          const double *presence, double *log_weight) {
  const size_t size = model->components;
  const double joint = fmax(pair->leader * pair->other - pair->between * pair->between, 0.0);
  double largest = -INFINITY;
  for (size_t both = 0; both < size * size; both++) {
    const double a = model->variance[both / size];
    const double b = model->variance[both % size];
    const double det = 1.0 + a * pair->leader + b * pair->other + a * b * joint;
    const double fit = a * pair->leader_shift * pair->leader_shift * (1.0 + b * pair->other) +
                       b * pair->other_shift * pair->other_shift * (1.0 + a * pair->leader) -
                       2.0 * a * b * pair->between * pair->leader_shift * pair->other_shift;
    const double prior =
        prior_weight(model, i, both / size) * prior_weight(model, pair->correlate, both % size);
    log_weight[both] = fit / det / 2.0 + log(prior / sqrt(det));
    largest = fmax(largest, log_weight[both]);
  }
  double total = 0.0;
  double sum = 0.0;
  double other = 0.0;
  for (size_t both = 0; both < size * size; both++) {
    const double weight = exp(log_weight[both] - largest);
    total += weight;
    sum += weight * presence[both / size];
    other += weight * presence[both % size];
  }
  pair->leader_presence = sum / total;
  pair->other_presence = other / total;
}

void find_pairs(const pair_model *model, const size_t i, const double *column,
                const double *presence, const size_t correlates, double *scratch,
                pair_cavity *pairs) {
  size_t count = 0;
  for (size_t j = 0; j < model->d; j++) {
    if (j == i) {
      continue;
    }
    const pair_cavity pair = cavity_of(model, i, j, column[j]);
    size_t place = count;
    for (; place > 0 && pairs[place - 1].tie < pair.tie; place--) {
      pairs[place] = pairs[place - 1];
    }
    pairs[place] = pair;
    count += count < correlates;
  }
  for (size_t r = 0; r < count; r++) {
    complete(model, i, column[pairs[r].correlate], &pairs[r]);
    set_presences(model, i, &pairs[r], presence, scratch);
  }
}
