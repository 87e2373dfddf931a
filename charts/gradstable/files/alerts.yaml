# Prometheus' alert rules. The chart puts schedulerName in place of the job's name.
groups:
  - name: gradstable
    rules:
      - alert: GradStableDown
        expr: absent(up{job="gradstable"} == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No replica of the scheduler answers.
          description: Every new pod that names it stays pending. Look at the Deployment's pods and their logs.
      - alert: GradStableQueueStuck
        # A standby tries no pod, so its queue keeps every unschedulable one. The leader's
        # counts, and while there is no leader, the shortest.
        expr: >-
          (
            max(scheduler_pending_pods{job="gradstable",queue="active"} and on (instance) leader_election_master_status{job="gradstable"} == 1)
            or min(scheduler_pending_pods{job="gradstable",queue="active"})
          ) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Pods have been waiting for the scheduler's turn for 15 minutes.
          description: "{{ $value }} pods wait to be tried. Check that a replica holds the lease, and that it has CPU."
      - alert: GradStableUseUnmeasured
        expr: >-
          max by (profile) (
            sum by (profile, instance) (gradstable_usage_nodes{job="gradstable",state="unmeasured"})
            / sum by (profile, instance) (gradstable_usage_nodes{job="gradstable"})
          ) > 0.2
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The scheduler lacks measured use, and falls back to requests.
          description: "{{ $value | humanizePercentage }} of the nodes have no current reading. The scheduler's log has the cause."
      - alert: GradStableHotNodes
        expr: max by (profile, resource) (gradstable_usage_hot5{job="gradstable"}) > 0.9
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The hottest nodes are running out of {{ $labels.resource }}.
          description: The hottest 5 % of nodes use {{ $value | humanizePercentage }} of it. Add nodes, or move pods.
      - alert: GradStableMovesStalled
        # An hour is well beyond the 15 minutes in which measured use settles after a start.
        expr: max by (profile, reason) (gradstable_rebalance_paused{job="gradstable",reason!~"paused|outside_window"}) == 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: No pod has been moved for an hour, for the reason {{ $labels.reason }}.
          description: Pods are still placed. "gradstable status" shows the last pause, with its cause.
      - alert: GradStableMovesLeftPaused
        expr: max by (profile) (gradstable_rebalance_paused{job="gradstable",reason="paused"}) == 1
        for: 24h
        labels: {severity: info}
        annotations:
          summary: Moves have been paused by hand for a day.
          description: To go on, remove the annotation gradstable.github.io/paused from the scheduler's namespace.
      - alert: GradStableMovesFailing
        # A refusal is a budget at work, and a pod is unreplaced when its workload scales in.
        # One failure bars its own controller, but a second may have a common cause.
        # An increase is extrapolated, so 1.5 lies between one and two.
        expr: sum by (profile) (increase(gradstable_moves_total{job="gradstable",result=~"astray|abandoned|undone"}[1h])) > 1.5
        labels: {severity: warning}
        annotations:
          summary: Several moves have failed within an hour.
          description: '"gradstable status" lists them. Pause moves until you know why.'
      - alert: GradStableNodesWanted
        # An autoscaler adds a node within minutes.
        expr: max by (profile) (gradstable_wanted_nodes{job="gradstable"}) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The cluster has too few nodes to stay under its target.
          description: It takes at least {{ $value }} more. Check the autoscaler's limits, or raise the target.
      - alert: GradStableSpareNodesStay
        # Load swings by the day, so this is room that even the peak does not need.
        expr: max by (profile) (gradstable_spare_nodes{job="gradstable"}) > 0
        for: 24h
        labels: {severity: info}
        annotations:
          summary: Nodes have been spare for a day, and are still paid for.
          description: '{{ $value }} are spare now. "gradstable status" names them, and "gradstable explain node/NAME" says what keeps one.'
