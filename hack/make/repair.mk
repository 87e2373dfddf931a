.PHONY: compare-descheduler

DESCHEDULER := sigs.k8s.io/descheduler@v0.36.0

# It has a Kubernetes of its own to compile, so no test needs it. Its go.mod replaces a
# module, which "go install" refuses, so it is built where it is downloaded.
bin/tools/descheduler:
	go -C / mod download $(DESCHEDULER)
	go -C "$$(go env GOMODCACHE)/$(DESCHEDULER)" build -mod=mod -ldflags '-s -w' -o '$(CURDIR)/$@' ./cmd/descheduler

compare-descheduler: bin/controlplane bin/scheduler bin/demo bin/tools/descheduler ## Repair one cluster with both; takes SCENARIO and THRESHOLDS=50/70,60/80.
	@bin/demo --repair --descheduler bin/tools/descheduler $(if $(SCENARIO),--scenario $(call shell-word,$(SCENARIO))) \
		$(if $(THRESHOLDS),--thresholds $(call shell-word,$(THRESHOLDS)))
