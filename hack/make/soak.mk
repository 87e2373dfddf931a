.PHONY: soak

DURATION ?= 20m
SURGE ?= false
CONCURRENCY ?= 1

soak: bin/controlplane bin/podrunner bin/scheduler bin/tools/helm bin/tools/kubectl ## Move pods among rollouts, drains and faults; takes DURATION=20m, SURGE=true and CONCURRENCY=4.
	go test -count=1 -timeout 0 -v -run '^TestSoak$$' ./test/e2e -soak=$(DURATION) -soak.surge=$(SURGE) -soak.concurrency=$(CONCURRENCY)
