IMAGE ?= gradstable:dev
# "local" makes the builder image from this machine's toolchain, which must be a Linux one.
BUILDER ?= $(if $(filter linux,$(shell go env GOHOSTOS)),local,golang:$(shell go list -m -f '{{.GoVersion}}'))
# Each compiles Kubernetes anew.
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
# Where the krew manifest expects the archives.
RELEASE_URL ?= https://$(MODULE)/releases/download/$(VERSION)

.PHONY: image dist manifests verify-manifests tools e2e-image e2e-kind

image: ## Build the scheduler's container image, IMAGE.
	BUILDER='$(BUILDER)' VERSION='$(VERSION)' hack/image.sh '$(IMAGE)' scheduler .

dist: ## Write archives, a krew manifest and checksums for PLATFORMS to dist/.
	VERSION='$(VERSION)' LDFLAGS='$(LDFLAGS)' RELEASE_URL='$(RELEASE_URL)' hack/dist.sh $(PLATFORMS)

manifests: bin/tools/helm ## Write manifests/ anew from the chart.
	hack/update-manifests.sh

verify-manifests: bin/tools/helm ## Lint the chart and check that manifests/ matches it.
	hack/verify-manifests.sh

test: verify-manifests
test-e2e: bin/tools/helm bin/tools/kubectl

e2e-image: image bin/controlplane bin/tools/kubectl ## Run the image in Docker against the embedded cluster.
	E2E_SCHEDULER_IMAGE='$(IMAGE)' go test -v -count=1 -run '^TestImage$$' ./test/e2e

# The manifests name this image.
e2e-kind: override IMAGE := gradstable:dev
e2e-kind: image tools bin/gradstable ## Run the end-to-end tests on a kind cluster; takes NODE_IMAGE and RUN.
	hack/e2e-kind.sh

# The tools are pinned in hack/tools/go.mod.
tool_helm := helm.sh/helm/v4/cmd/helm
tool_kind := sigs.k8s.io/kind
tool_kubectl := k8s.io/kubernetes/cmd/kubectl
tool_kustomize := sigs.k8s.io/kustomize/kustomize/v5
DEPLOY_TOOLS := $(addprefix bin/tools/,helm kind kubectl kustomize)

tools: $(DEPLOY_TOOLS) ## Build helm, kind, kubectl and kustomize into bin/tools/.

$(DEPLOY_TOOLS): bin/tools/%: hack/tools/go.mod
	go -C hack/tools build -ldflags '-s -w -X k8s.io/component-base/version.gitVersion=$(KUBE_VERSION)' -o ../../$@ $(tool_$*)
	@touch $@
