.PHONY: test-compat

test: test-compat

test-compat: bin/gradstable bin/tools/helm ## Check that the last release's programs and files still work.
	go test -count=1 ./test/compat
