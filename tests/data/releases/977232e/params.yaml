# Each section holds the parameters of one stage's notebook, whose first code cell explains them.
# Edit a value, then run `dvc repro`.

# Experiments

augment:
  facebook: {budget: 5000, seeds: 10, snapshots: [50, 5000]}
  unc28: {budget: 5000, seeds: 5, snapshots: [1000]}
  gplus: {budget: 5000, seeds: 3, snapshots: [], methods: [erg, s-erg, cos, sdrf-published, fosr, random]}
  karate: {budget: 50, seeds: 5, snapshots: [50]}
  synthetic: {budget: 500, seeds: 5, snapshots: [50]}

# Slow experiments

deepwalk:
  facebook: {budget: 5000, seeds: 4, snapshots: [50, 5000]}
  unc28: {budget: 5000, seeds: 2, snapshots: [1000]}
  gplus: {budget: 5000, seeds: 2, snapshots: []}

# The paper retrains every 10 edges throughout. Set coarse_every to 10 for that; it takes hours.
deepwalk_schedule: {retrain_every: 10, coarse_after: 50, coarse_every: 500}
compare_schedules: {dataset: facebook, budget: 5000, seeds: 1}

shuffle:
  facebook: {budget: 50, orders: 10}
  unc28: {budget: 5000, orders: 3}
  gplus: {budget: 5000, orders: 2}

time: {budget: 1000, deepwalk_budget: 10}
time_gplus_sized: {budget: 5000, deepwalk_budget: 20}

vary_maximin:
  facebook: {budget: 50, fractions: [0, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 1], pools: [10, 50, 150, 517]}
  unc28: {budget: 5000, fractions: [0, 0.8, 0.9, 0.95, 0.98, 0.99, 1], pools: [50, 150, 250]}

sweep_campuses: {edges_per_node: 0.25, seeds: 3, permutations: 9999, scheduler: null}

# Tables and figures. A budget of null is the paper's; seeds of null are all the recorded ones.
# A dataset or a method may be a file of your own in data/own: see docs/extending.md.
# `&methods` names the list that every `*methods` repeats. Replace a `*methods` to change one alone.

table_04:
  datasets: &datasets [facebook, unc28, gplus]
  methods: &methods [random, sdrf, fosr, deepwalk, cos, erg]
  budget: null
  scope: all
  seeds: null

table_01: {datasets: *datasets}
table_02: {datasets: *datasets, methods: [*methods, s-erg], budget: null, scope: all, seeds: null}
table_03: {datasets: *datasets}

figure_01: {seed: 0}
figure_02: {graph: figure 2, node: 0}
figure_03: {datasets: *datasets, methods: *methods, budget: null, scope: all, seeds: null}
figure_04_evolution_gplus: {dataset: gplus, budget: 5000, methods: *methods, scope: all, seeds: null}
figure_04b_evolution_unc28: {dataset: unc28, budget: 5000, methods: *methods, scope: all, seeds: null}
figure_05: {datasets: *datasets}
figure_06: {datasets: *datasets}
figure_07_barbell: {graphs: [figure 7], budget: 2, scope: all, seed: 42}
figure_08: {dataset: facebook, budget: [50, 5000], methods: *methods, scope: all}
figure_09_evolution_facebook_50: {dataset: facebook, budget: 50, methods: *methods, scope: all, seeds: null}
figure_10_evolution_facebook_5000: {dataset: facebook, budget: 5000, methods: *methods, scope: all, seeds: null}
figure_11: {dataset: unc28, budget: 1000, methods: *methods, scope: all, seeds: null}
figure_12_synthetic: {graphs: [figure 12a, figure 12b, figure 12c, figure 12d], budget: 2, scope: all, seed: 42}

check_claims: {permutations: 9999, seed: 0}

# Beyond the paper

show_maximin: {datasets: [facebook, unc28]}
show_replication: {level: 0.05}
audit: {dataset: karate, method: erg, budget: 5}
