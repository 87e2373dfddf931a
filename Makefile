# One set of build flags for every target: another set compiles Kubernetes again.
export CGO_ENABLED := 0
export GOFLAGS := $(filter-out -trimpath,$(shell go env GOFLAGS)) -trimpath

MODULE := github.com/gradstable/gradstable
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
KUBE_VERSION := $(shell awk '$$1 == "k8s.io/kubernetes" {print $$2; exit}' go.mod)
LDFLAGS := -s -w -X $(MODULE)/internal/version.release=$(VERSION) \
	-X $(MODULE)/internal/version.pinned=$(KUBE_VERSION) \
	-X k8s.io/component-base/version.gitVersion=$(KUBE_VERSION)

.DEFAULT_GOAL := build
.PHONY: build test test-unit lint clean help FORCE

build: bin/scheduler bin/gradstable ## Build the scheduler and the command-line tool.

# Go knows best what is out of date, so it is always asked. cmd/ has what ships, and hack/ the rest.
bin/%: FORCE
	go build -ldflags '$(LDFLAGS)' -o $@ ./$(firstword $(wildcard cmd/$*) hack/$*)

test: test-unit ## Run the unit and end-to-end tests.

test-unit: ## Run the tests that need no cluster.
	go test $$(go list ./... | grep -vE "/test/(e2e|compat)")

lint: ## Run golangci-lint on both modules.
	hack/lint.sh
	cd bundle && ../hack/lint.sh

clean: ## Remove what was built.
	rm -rf bin dist out

help: ## List the targets.
	@grep -hE '^[a-z0-9-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | sort | expand -t 20

include $(wildcard hack/make/*.mk)
