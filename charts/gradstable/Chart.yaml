apiVersion: v2
name: gradstable
description: A secondary Kubernetes scheduler that keeps the hottest nodes cool
type: application
version: 0.1.0
# The image's tag unless image.tag is set.
appVersion: dev
# A Kubernetes 1.37 program can emulate at most three earlier releases.
kubeVersion: ">=1.34.0-0"
keywords: [scheduler, load-balancing]
home: https://github.com/gradstable/gradstable
