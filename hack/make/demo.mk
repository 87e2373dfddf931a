.PHONY: demo

# A variable as one shell word, whatever it holds, with a leading ~/ expanded.
shell-word = '$(subst ','\'',$(if $(filter ~/%,$(firstword $1)),$(HOME)$(subst ^~,,^$1),$1))'

demo: bin/controlplane bin/scheduler bin/demo ## Compare with the stock scheduler; takes SCENARIO=folder, and KEEP=1 or REPAIR=1.
	@bin/demo $(if $(SCENARIO),--scenario $(call shell-word,$(SCENARIO))) \
		$(if $(SCHEDULERS),--schedulers $(call shell-word,$(SCHEDULERS))) $(if $(filter-out 0,$(KEEP)),--keep) \
		$(if $(filter-out 0,$(REPAIR)),--repair)
