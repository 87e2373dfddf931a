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
