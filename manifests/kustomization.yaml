# kubectl apply -k manifests
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - namespace.yaml
  - rbac.yaml
  - deployment.yaml
  - metrics.yaml
  # Sends the new pods of labelled namespaces to GradStable. See docs/install.md.
  # - admission-policy.yaml
  # Gives the scheduler's API requests the priorities that kube-scheduler's have.
  # - flowschema.yaml

images:
  - name: gradstable
    newName: gradstable
    newTag: dev

# The ConfigMap is named after its content, so an edit to the file rolls the pods.
configMapGenerator:
  - name: gradstable-config
    namespace: gradstable-system
    files:
      - scheduler-config.yaml
    options:
      immutable: true
