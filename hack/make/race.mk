.PHONY: test-race

# The race detector needs cgo, so all that it covers is compiled once more.
bin/race/scheduler: FORCE
	CGO_ENABLED=1 go build -race -ldflags '$(LDFLAGS)' -o $@ ./cmd/scheduler

test-race: bin/race/scheduler bin/controlplane bin/podrunner bin/gradstable bin/tools/helm bin/tools/kubectl bin/tools/metrics-server ## Test the scheduler's packages and its moves under the race detector.
	CGO_ENABLED=1 go test -race -timeout 30m ./pkg/plugin/... ./pkg/balance/... ./internal/scheduling/...
	E2E_SCHEDULER='$(CURDIR)/bin/race/scheduler' go test -count=1 -timeout 30m -run 'Rebalance|Surge|Moves|Shrinks' ./test/e2e
