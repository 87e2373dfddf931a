.PHONY: lint-workflows

lint: lint-workflows

lint-workflows: ## Check the GitHub workflows with actionlint.
	go run github.com/rhysd/actionlint/cmd/actionlint@v1.7.12 -shellcheck= -pyflakes= .github/workflows/*.yaml
