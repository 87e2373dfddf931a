# Generated from charts/gradstable by `make manifests`. Do not edit.
---
# While the scheduler is down, every pod that names it waits. This is the highest priority that
# is open to users: some providers keep system-cluster-critical to kube-system.
apiVersion: scheduling.k8s.io/v1
kind: PriorityClass
metadata:
  name: "gradstable"
  labels:
    app.kubernetes.io/name: gradstable
    app.kubernetes.io/instance: "gradstable"
value: 1000000000
description: For the GradStable scheduler's own pods.
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  namespace: "gradstable-system"
  name: "gradstable"
  labels:
    app.kubernetes.io/name: gradstable
    app.kubernetes.io/instance: "gradstable"
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: gradstable
      app.kubernetes.io/instance: "gradstable"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  namespace: "gradstable-system"
  name: "gradstable"
  labels:
    app.kubernetes.io/name: gradstable
    app.kubernetes.io/instance: "gradstable"
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: gradstable
      app.kubernetes.io/instance: "gradstable"
  # No old replica stops before a new one is ready, so a bad configuration only stalls the rollout.
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
  template:
    metadata:
      labels:
        app.kubernetes.io/name: gradstable
        app.kubernetes.io/instance: "gradstable"
    spec:
      serviceAccountName: "gradstable"
      priorityClassName: "gradstable"
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      # Spread constraints would do nothing at all on nodes that have no zone.
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                matchLabelKeys: [pod-template-hash]
                labelSelector:
                  matchLabels:
                    app.kubernetes.io/name: gradstable
                    app.kubernetes.io/instance: "gradstable"
            - weight: 100
              podAffinityTerm:
                topologyKey: topology.kubernetes.io/zone
                matchLabelKeys: [pod-template-hash]
                labelSelector:
                  matchLabels:
                    app.kubernetes.io/name: gradstable
                    app.kubernetes.io/instance: "gradstable"
      nodeSelector:
        kubernetes.io/os: linux
      containers:
        - name: scheduler
          image: "gradstable:dev"
          imagePullPolicy: IfNotPresent
          args:
            - --config=/etc/gradstable/scheduler-config.yaml
            - --v=2
          ports:
            - name: https
              containerPort: 10259
          # The liveness probe is slow to give up: a restart empties the cache.
          livenessProbe:
            httpGet: {path: /livez, port: https, scheme: HTTPS}
            initialDelaySeconds: 10
            timeoutSeconds: 10
            failureThreshold: 8
          readinessProbe:
            httpGet: {path: /readyz, port: https, scheme: HTTPS}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests:
              cpu: 200m
              memory: 256Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          # A refused configuration then shows in `kubectl describe pod`.
          terminationMessagePolicy: FallbackToLogsOnError
          volumeMounts:
            - name: config
              mountPath: /etc/gradstable
              readOnly: true
      volumes:
        - name: config
          configMap:
            name: gradstable-config
