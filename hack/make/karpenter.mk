.PHONY: compare-karpenter

KARPENTER := sigs.k8s.io/karpenter@v1.14.1

# It has a Kubernetes of its own to compile, so no test needs it. No flag keeps its two
# ports on loopback, so it is built from a copy in which that is the only change.
bin/tools/karpenter/karpenter:
	go -C / mod download $(KARPENTER)
	rm -rf $(@D) && mkdir -p $(@D)
	cp -R "$$(go env GOMODCACHE)/$(KARPENTER)" $(@D)/src && chmod -R u+w $(@D)/src
	sed -i.orig 's/Sprintf(":%d"/Sprintf("127.0.0.1:%d"/' $(@D)/src/pkg/operator/operator.go
	cp $(@D)/src/pkg/apis/crds/*.yaml $(@D)/src/kwok/apis/crds/*.yaml $(@D)
	go -C $(@D)/src build -ldflags '-s -w' -o ../karpenter ./kwok
	rm -rf $(@D)/src

compare-karpenter: bin/controlplane bin/podrunner bin/scheduler bin/bill bin/tools/karpenter/karpenter ## Play a day beside Karpenter; takes DAY=10m and SEED.
	@bin/bill $(if $(DAY),--day '$(DAY)') $(if $(SEED),--seed '$(SEED)')
