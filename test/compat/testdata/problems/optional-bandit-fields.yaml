problem: bandits-with-vector-costs
norm: {type: Orlicz, function: Huber}
feedback: full
constants: paper
optimum: 40
seed: 7
rounds:
  - {repeat: 100, actions: [{cost: [0.5, 0]}, {cost: [0, 1]}]}
