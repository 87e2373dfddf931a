# Action 2 is the best at first, and then the worst.
problem: bandits-with-vector-costs
norm: {type: Lp, p: 4}
rounds:
  - repeat: 2000
    actions: [{cost: [0.5, 0]}, {cost: [0, 1]}, {cost: [0.1, 0.1]}]
  - repeat: 8000
    actions: [{cost: [0.5, 0]}, {cost: [0, 1]}, {cost: [0.9, 0.9]}]
