# Included by the Makefile. All of these download packages, so CI leaves them out.
.PHONY: pins wheels-check image-test install-test container-tools

pins: $(TEST_READY) ## Pin the newest runtime dependencies in deploy/requirements.txt
	$(VENV)/bin/python deploy/pins.py refresh

wheels-check: $(TEST_READY) ## Show that every pin is pure Python or has arm64 and amd64 wheels
	$(VENV)/bin/python deploy/pins.py check

image-test: $(TEST_READY) container-tools ## Build the image with buildah and run a show through it (root)
	CI=1 $(VENV)/bin/pytest -v -s --timeout=1800 tests/deploy/slow_image.py

install-test: $(TEST_READY) container-tools ## Install, upgrade and go back on a scratch Debian (root)
	CI=1 $(VENV)/bin/pytest -v -s --timeout=1800 tests/deploy/slow_install.py

container-tools:
	@tests/install-debian-packages buildah debootstrap iproute2
