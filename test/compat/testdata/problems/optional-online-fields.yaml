problem: vector-scheduling
norm: {type: Max, of: [{type: LInf}, {type: TopK, k: 2, weight: 0.6}]}
estimate: 4
sharpness: 8
delta: 0.2
jobs:
  - [[2, 1], [2, 2], null]
  - [[1, 3], [1, 3], [2, 3]]
