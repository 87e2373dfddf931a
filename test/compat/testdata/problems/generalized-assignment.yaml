# Energy grows with the square of a machine's load, and durations add up.
# Machine 0 is fast and hungry, and machine 1 slow and frugal.
problem: generalized-assignment
cost: {norm: {type: Lp, p: 2}, power: 2}
duration: {norm: {type: Lp, p: 1}}
jobs:
  - [{cost: [2, 0], duration: [1, 0]}, {cost: [0, 1], duration: [0, 3]}]
  - [{cost: [2, 0], duration: [1, 0]}, {cost: [0, 1], duration: [0, 3]}]
  - [{cost: [1, 0], duration: [2, 0]}, {cost: [0, 1], duration: [0, 4]}]
  - [{cost: [3, 0], duration: [1, 0]}, {cost: [0, 2], duration: [0, 2]}]
