# Each job needs one of two disks and one of two processors. The first of each
# is cheap, and too small for all four jobs.
problem: k-sided-placement
capacities: [[2, 4], [3, 6]]
estimate: 7
sharpness: 8
jobs:
  - &job
    - {machines: [0, 0], loads: [1, 1], cost: 1}
    - {machines: [1, 0], loads: [1, 1], cost: 2}
    - {machines: [0, 1], loads: [1, 1], cost: 2}
    - {machines: [1, 1], loads: [1, 1], cost: 3}
  - *job
  - *job
  - *job
