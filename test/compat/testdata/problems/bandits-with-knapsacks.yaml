# Action 0 pays best, but uses up both resources. The other two, in turn, earn
# more from the same budget.
problem: bandits-with-knapsacks
norm: {type: LInf}
budget: 2000
rounds:
  - repeat: 10000
    actions:
      - {reward: 1, cost: [1, 1]}
      - {reward: 0.8, cost: [1, 0]}
      - {reward: 0.8, cost: [0, 1]}
