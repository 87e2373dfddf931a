.PHONY: hunt

SEEDS ?= 1-200

hunt: bin/hunt ## Judge GradStable against stock on generated clusters; see docs/development.md.
	@bin/hunt $(if $(CONFIG),--config '$(CONFIG)') $(if $(filter-out 0,$(DETAIL)),--detail) $(if $(filter-out 0,$(CHANCE)),--chance) $(if $(filter-out 0,$(ONE_BY_ONE)),--one-by-one) $(if $(WRITE),--write '$(WRITE)') $(SEEDS)
