PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test test-oldest lint reproduce gallery bench train clean

install: .venv/installed

.venv/runnable: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[plot]"
	touch $@

.venv/installed: .venv/runnable
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: .venv/runnable
	$(BIN)/denoise auto sample_images --add-noise gaussian --sigma 25 --save-noisy -o demo --report demo/report.html
	$(BIN)/denoise bench sample_images/camera.png --noise all --center-noise -s 25 -s 50 --report demo/methods.html
	@echo "Open demo/methods.html in a browser: the six published methods beside auto."
	@echo "demo/report.html has auto on every sample image, before and after."

# Many tests start the command. Compiling first saves each of them that time, where Python may not write bytecode.
test: install
	$(BIN)/python -m compileall -q denoise_cli
	$(BIN)/python -m pytest -n 2 --dist worksteal

.venv-oldest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-oldest
	$(PYTHON) tests/oldest.py > .venv-oldest/bounds.txt
	.venv-oldest/bin/python -m pip install --quiet --editable ".[dev]" --constraint .venv-oldest/bounds.txt
	touch $@

test-oldest: .venv-oldest/installed
	.venv-oldest/bin/python -m pytest -n 2 --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

reproduce: install
	$(BIN)/python -m benchmarks.reproduce $(PARTS)

gallery: install
	$(BIN)/python -m benchmarks.gallery

# The peers get an environment of their own: bm3d is non-commercial and SPAMS is GPL.
.venv-bench/installed: pyproject.toml benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet --editable ".[plot,zarr,medical]" -r benchmarks/requirements.txt
	touch $@

bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks.performance $(PARTS)

.venv-train/installed: pyproject.toml
	$(PYTHON) -m venv .venv-train
	.venv-train/bin/python -m pip install --quiet --editable ".[train]"
	touch $@

train: .venv-train/installed
	.venv-train/bin/python -m training run $(STAGES) --data "$(DATA)" $(OPTIONS)

clean:
	rm -rf .venv .venv-oldest .venv-bench .venv-train demo dist
