.PHONY: evidence

evidence: ## Measure the paper's algorithms, and rewrite the figures in docs/library.md.
	go run ./hack/evidence
