.PHONY: test-prometheus

bin/tools/metrics-server: hack/tools/go.mod hack/tools/metrics-server/main.go
	go -C hack/tools build -ldflags '-s -w' -o ../../$@ ./metrics-server
	@touch $@

test-e2e: bin/tools/metrics-server

test-prometheus: bin/controlplane bin/scheduler bin/gradstable bin/tools/helm ## Run the tests that need prometheus and promtool on the PATH.
	E2E_PROMETHEUS=1 go test -count=1 -timeout 15m -run '^TestPrometheus' ./test/e2e
