audit/left_out.csv: [node, group]
audit/measures_by_node.csv: [node, group, isolation, diameter, control, isolation_after, diameter_after, control_after, engine]
audit/proposal_details.csv: [source, target, source_group, target_group, friends_in_common, gain]
audit/proposed_edges.csv: [source, target]
audit/trace.csv: [added, group, isolation, diameter, control]
claims.csv: [claim, section, says, rule, page, verdict, evidence, kind, code]
compare_methods.csv: [network, method, seed, budget, alpha, worst_isolation, isolation_disparity, diameter_disparity, control_disparity,
  label]
extra_campuses_tests.csv: [question, isolation, diameter, control]
extra_cascades.csv: [group, chance, method, gain, margin, label]
extra_limits.csv: [dataset, added, limit, method, worst, gap, relative gap, bound, before, share, label]
extra_maximin.csv: [dataset, method, worst isolation, isolation disparity, worst diameter, control disparity]
extra_replication.csv: [question, co-educational, women's colleges]
extra_rivals.csv: [dataset, nodes, added, 'share of ERG-Link''s fall: Random', 'share of ERG-Link''s fall: Degree', 'share
    of ERG-Link''s fall: GTR', 'share of ERG-Link''s fall: Maximin (ours)', 'isolation disparity: Original', 'isolation disparity:
    ERG-Link', 'isolation disparity: Random', 'isolation disparity: Degree', 'isolation disparity: GTR', 'isolation disparity:
    Maximin (ours)']
headlines.csv: [name, text]
mathematics.csv: [topic, form, statement, holds, fails]
scorecard.csv: [table, dataset, method, group, measure, paper, value, low, high, runs, verdict, why, difference, graph, test,
  label]
scorecard_totals.csv: [table, matches, one unit off, differs, within spread, outside spread, one seed, not run, shortcut]
table_01_social_capital.csv: [dataset, method, group, measure, value, paper, status, network]
table_02_disparity.csv: [dataset, method, group, measure, value, sd, low, high, runs, paper, scope, budget, status, network,
  label]
table_03_datasets.csv: [dataset, method, group, measure, value, paper, status, network]
table_04_groups.csv: [dataset, method, group, measure, value, sd, low, high, runs, paper, scope, budget, status, network,
  label]
table_05_speed.csv: [dataset, method, measure, edges, cores, value, paper, status, network, label]
table_06_notation.csv: [symbol, meaning, erglib, gives]
