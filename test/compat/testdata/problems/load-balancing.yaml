# Five jobs on three machines. Each job lists its options, and each option is
# the load that it would add to every machine.
problem: load-balancing
norm: {type: TopK, k: 2}
jobs:
  - [[4, 0, 0], [0, 5, 0], [0, 0, 6]]
  - [[3, 0, 0], [0, 3, 0], [0, 0, 4]]
  - [[2, 2, 0], [0, 0, 3]]
  - [[1, 0, 0], [0, 1.5, 0]]
  - [[2, 0, 0], [0, 1, 1]]
