# The bundle is on another release of Kubernetes, which is compiled apart. So `make test` leaves it out.
BUNDLE_KUBE_VERSION = $(shell awk '$$1 == "k8s.io/kubernetes" && $$2 == "=>" {print $$4}' bundle/go.mod)
BUNDLE_IMAGE ?= gradstable-bundle:dev

.PHONY: bundle image-bundle test-bundle

bundle: bin/scheduler-bundle ## Build the scheduler-plugins bundle.

bin/scheduler-bundle: FORCE
	go -C bundle build -ldflags '$(subst =$(KUBE_VERSION),=$(BUNDLE_KUBE_VERSION),$(LDFLAGS))' -o ../$@ ./cmd/scheduler

image-bundle: ## Build the bundle's container image, BUNDLE_IMAGE.
	BUILDER='$(BUILDER)' VERSION='$(VERSION)' hack/image.sh '$(BUNDLE_IMAGE)' scheduler-bundle bundle

test-bundle: bin/scheduler-bundle bin/controlplane bin/tools/kubectl ## Test the bundle on the embedded cluster.
	go -C bundle test -count=1 ./...
