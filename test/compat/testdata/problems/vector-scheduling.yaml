# Five jobs on three machines. Each job lists, for every machine, the CPU and
# memory that it would use there. null rules a machine out.
problem: vector-scheduling
norms:
  - {type: Lp, p: 2}  # CPU
  - {type: LInf}      # memory
jobs:
  - [[2, 1], [2, 1], [3, 1]]
  - [[1, 4], [1, 4], [1, 4]]
  - [[2, 2], null, [2, 2]]
  - [[1, 3], [1, 3], [2, 3]]
  - [[1, 1], [1, 1], null]
