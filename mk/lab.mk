# Networks of namespaces to watch and to explore: make lab EXAMPLE=multicast

EXAMPLE ?= lab

.PHONY: demo lab lab-down lab-programs

lab-programs:
	$(require_root)
	@scripts/install-packages.sh build lab
	+$(call build_goals,all)

demo: lab-programs
	@SRV6_BUILD=$(BUILD) exec scripts/demo.sh

lab: lab-programs
	@SRV6_BUILD=$(BUILD) exec scripts/lab.sh up $(EXAMPLE)

lab-down:
	@scripts/lab.sh down
