# A made-up school of 30 people. The keys are the arguments of erglib.read_network, and a title.
title: Example school
edges: example_ties.csv
nodes: example_people.csv
attribute: role
