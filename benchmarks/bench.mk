# Included by the Makefile. Timings depend on the machine, so CI leaves this out.
.PHONY: bench

bench: debian-packages $(TEST_READY) ## Measure CPU, latency, memory and fps beside their baselines
	$(VENV)/bin/python -m benchmarks
