.PHONY: test-e2e

test: test-e2e

# The tests run the binaries, which Go's test cache cannot see: hence -count.
test-e2e: bin/controlplane bin/podrunner bin/scheduler bin/gradstable bin/demo ## Run the end-to-end tests; RUN=regexp picks some.
	go test -count=1 -timeout 30m -run '$(RUN)' ./test/e2e
