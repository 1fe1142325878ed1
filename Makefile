PYTHON ?= python3
DATA ?= ../shared/data
TORCH := torch==2.13.0
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet

STRINGS := census_cells paris_registers not_numbers danish_rows danish_years clinic_logbooks
DIGITS := nist mnist usps swiss
PART_STRINGS := $(filter-out danish_years,$(STRINGS))
PART_DIGITS := $(filter-out mnist,$(DIGITS))

.PHONY: demo test lint model parts benchmark

demo: .venv/.installed
	$(BIN)/tallyhand demo --out demo

test: .venv/.installed
	$(BIN)/pytest

# mypy cannot follow the package mapping in pyproject.toml, so it is given the tree as installed.
lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typing/tallyhand
	for part in kernels pipeline jobs; do ln -sfn ../../../$$part build/typing/tallyhand/$$part; done
	cd build/typing && ../../$(BIN)/mypy --config-file ../../pyproject.toml -p tallyhand

model: .venv/.installed
	$(BIN)/tallyhand train $(STRINGS:%=$(DATA)/strings/%.parquet) \
		$(DIGITS:%=$(DATA)/digits/%.parquet) --out build/model
	cp build/model/model.json build/model/weights.safetensors pipeline/models/network/

parts: .venv/.installed
	$(BIN)/tallyhand train $(PART_STRINGS:%=$(DATA)/strings/%.parquet) \
		$(PART_DIGITS:%=$(DATA)/digits/%.parquet) --reader skeleton --out build/parts
	cp build/parts/model.json build/parts/parts.safetensors pipeline/models/parts/

benchmark: .venv/.installed
	$(PIP) install --editable ".[bench]"
	$(BIN)/python -m benchmarks.reading --data $(DATA)
	$(BIN)/python -m benchmarks.touching --data $(DATA)

# The usual wheel of torch for Linux carries gigabytes of CUDA. Where pip is offered no CPU build,
# uv knows where to get one.
.venv/.installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) install $(TORCH)+cpu 2>/dev/null || { $(PIP) install uv \
		&& $(BIN)/uv pip install --python $(BIN)/python --torch-backend cpu $(TORCH); }
	$(PIP) install --editable ".[dev]"
	touch $@
