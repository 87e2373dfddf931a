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
