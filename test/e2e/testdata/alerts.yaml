# promtool's cases for the chart's alerts. TestPrometheusAlerts adds the rule file.
tests:
  - name: a healthy scheduler with one replica down, a new node and a short peak
    interval: 1m
    input_series:
      - {series: 'up{job="gradstable",instance="a"}', values: 1x60}
      - {series: 'up{job="gradstable",instance="b"}', values: 0x60}
      - {series: 'gradstable_usage_nodes{job="gradstable",instance="a",profile="p",state="measured"}', values: 19x60}
      - {series: 'gradstable_usage_nodes{job="gradstable",instance="a",profile="p",state="unmeasured"}', values: 1x60}
      - {series: 'gradstable_usage_hot5{job="gradstable",profile="p",resource="cpu"}', values: 0.7x40 0.95x20}
      - {series: 'scheduler_pending_pods{job="gradstable",queue="active"}', values: 0x50 300x10}
      - {series: 'scheduler_pending_pods{job="gradstable",queue="unschedulable"}', values: 5x60}
      - {series: 'scheduler_pending_pods{job="kube-scheduler",queue="active"}', values: 300x60}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 60m, exp_samples: []}
  - name: no replica answers
    interval: 1m
    input_series:
      - {series: 'up{job="gradstable",instance="a"}', values: 1x10 0x10}
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 17m
        exp_samples: [{labels: '{alertname="GradStableDown",severity="critical"}', value: 1}]
  - name: the source is gone, nodes are hot and the queue stands
    interval: 1m
    input_series:
      - {series: 'up{job="gradstable",instance="a"}', values: 1x60}
      - {series: 'gradstable_usage_nodes{job="gradstable",instance="a",profile="p",state="measured"}', values: 10x60}
      - {series: 'gradstable_usage_nodes{job="gradstable",instance="a",profile="p",state="unmeasured"}', values: 10x60}
      - {series: 'gradstable_usage_hot5{job="gradstable",profile="p",resource="memory"}', values: 0.95x60}
      - {series: 'scheduler_pending_pods{job="gradstable",queue="active"}', values: 300x60}
    promql_expr_test:
      - expr: count by (alertname, resource) (ALERTS{alertstate="firing"})
        eval_time: 31m
        exp_samples:
          - {labels: '{alertname="GradStableUseUnmeasured"}', value: 1}
          - {labels: '{alertname="GradStableHotNodes",resource="memory"}', value: 1}
          - {labels: '{alertname="GradStableQueueStuck"}', value: 1}
  - name: the standby's queue keeps the pods that the leader found unschedulable
    interval: 1m
    input_series:
      - {series: 'leader_election_master_status{job="gradstable",instance="a",name="gradstable"}', values: 1x60}
      - {series: 'leader_election_master_status{job="gradstable",instance="b",name="gradstable"}', values: 0x60}
      - {series: 'scheduler_pending_pods{job="gradstable",instance="a",queue="active"}', values: 0x60}
      - {series: 'scheduler_pending_pods{job="gradstable",instance="b",queue="active"}', values: 5x60}
    promql_expr_test:
      - expr: count(ALERTS{alertname="GradStableQueueStuck",alertstate="firing"})
        eval_time: 30m
        exp_samples: []
  - name: the leader's queue stands, and the standby has just restarted
    interval: 1m
    input_series:
      - {series: 'leader_election_master_status{job="gradstable",instance="a",name="gradstable"}', values: 1x60}
      - {series: 'leader_election_master_status{job="gradstable",instance="b",name="gradstable"}', values: 0x60}
      - {series: 'scheduler_pending_pods{job="gradstable",instance="a",queue="active"}', values: 300x60}
      - {series: 'scheduler_pending_pods{job="gradstable",instance="b",queue="active"}', values: 300x25 0x35}
    promql_expr_test:
      - expr: count(ALERTS{alertname="GradStableQueueStuck",alertstate="firing"})
        eval_time: 30m
        exp_samples: [{labels: '{}', value: 1}]
  - name: no replica leads
    interval: 1m
    input_series:
      - {series: 'leader_election_master_status{job="gradstable",instance="a",name="gradstable"}', values: 0x60}
      - {series: 'leader_election_master_status{job="gradstable",instance="b",name="gradstable"}', values: 0x60}
      - {series: 'scheduler_pending_pods{job="gradstable",instance="a",queue="active"}', values: 5x60}
      - {series: 'scheduler_pending_pods{job="gradstable",instance="b",queue="active"}', values: 5x60}
    promql_expr_test:
      - expr: count(ALERTS{alertname="GradStableQueueStuck",alertstate="firing"})
        eval_time: 30m
        exp_samples: [{labels: '{}', value: 1}]
  - name: moves go well, with refusals, one failure, a night outside the window and short pauses
    interval: 5m
    input_series:
      - {series: 'up{job="gradstable",instance="a"}', values: 1x300}
      - {series: 'gradstable_rebalance_paused{job="gradstable",profile="p",reason="outside_window"}', values: 1x300}
      - {series: 'gradstable_rebalance_paused{job="gradstable",profile="p",reason="paused"}', values: 0x200 1x100}
      - {series: 'gradstable_rebalance_paused{job="gradstable",profile="p",reason="usage_stale"}', values: 0x294 1x6}
      - {series: 'gradstable_moves_total{job="gradstable",profile="p",result="completed"}', values: 0+1x300}
      - {series: 'gradstable_moves_total{job="gradstable",profile="p",result="refused"}', values: 0+1x300}
      - {series: 'gradstable_moves_total{job="gradstable",profile="p",result="astray"}', values: 7x295 8x5}
      - {series: 'gradstable_wanted_nodes{job="gradstable",profile="p"}', values: 0x297 2x3}
      - {series: 'gradstable_spare_nodes{job="gradstable",profile="p"}', values: 3x100 0x10 3x190}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 25h, exp_samples: []}
  - name: a replacement stays unready, moves fail under two leaders, and nodes are wanted
    interval: 1m
    input_series:
      - {series: 'up{job="gradstable",instance="a"}', values: 1x70}
      - {series: 'gradstable_rebalance_paused{job="gradstable",instance="a",profile="p",reason="replacement_not_ready"}', values: 1x70}
      - {series: 'gradstable_rebalance_paused{job="gradstable",instance="b",profile="p",reason="replacement_not_ready"}', values: 0x70}
      - {series: 'gradstable_moves_total{job="gradstable",instance="a",profile="p",result="undone"}', values: 0x40 1x30}
      - {series: 'gradstable_moves_total{job="gradstable",instance="b",profile="p",result="astray"}', values: 0x20 1x50}
      - {series: 'gradstable_wanted_nodes{job="gradstable",profile="p"}', values: 2x70}
    promql_expr_test:
      - expr: count by (alertname, reason) (ALERTS{alertstate="firing"})
        eval_time: 65m
        exp_samples:
          - {labels: '{alertname="GradStableMovesStalled",reason="replacement_not_ready"}', value: 1}
          - {labels: '{alertname="GradStableMovesFailing"}', value: 1}
          - {labels: '{alertname="GradStableNodesWanted"}', value: 1}
  - name: a pause is forgotten, and spare nodes stay
    interval: 4m
    input_series:
      - {series: 'up{job="gradstable",instance="a"}', values: 1x400}
      - {series: 'gradstable_rebalance_paused{job="gradstable",profile="p",reason="paused"}', values: 1x400}
      - {series: 'gradstable_spare_nodes{job="gradstable",profile="p"}', values: 3x400}
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 25h
        exp_samples:
          - {labels: '{alertname="GradStableMovesLeftPaused",severity="info"}', value: 1}
          - {labels: '{alertname="GradStableSpareNodesStay",severity="info"}', value: 1}
