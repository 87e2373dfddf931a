# Nothing is set, so every default applies.
kind: KubeSchedulerConfiguration
apiVersion: kubescheduler.config.k8s.io/v1
