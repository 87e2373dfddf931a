.PHONY: bench bench-report

SCENARIOS ?= $(or $(SCENARIO),synthetic)
RESULTS ?= out/bench/results.jsonl
PLOTS ?= out/bench

bench-report-command = bin/bench report --results '$(RESULTS)' --plots '$(PLOTS)'

bench: bin/controlplane bin/scheduler bin/bench ## Compare placement and cost; see docs/development.md.
	@bin/bench run --results '$(RESULTS)' $(if $(ROUNDS),--rounds '$(ROUNDS)') \
		$(if $(SCHEDULERS),--schedulers '$(SCHEDULERS)') $(if $(filter-out 0,$(SERVICES)),--services) \
		$(if $(filter-out 0,$(MIX)),--mix '$(patsubst 1,all,$(MIX))') $(SCENARIOS)
	@$(bench-report-command)

bench-report: bin/bench ## Print the tables and draw the plots of the runs so far.
	@$(bench-report-command)
