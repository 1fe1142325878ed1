PYTHON ?= python3
DATA ?= ../shared/data
TORCH := torch==2.13.0
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
UV := $(BIN)/uv pip install --quiet --python $(BIN)/python

STRINGS := census_cells paris_registers not_numbers danish_rows danish_years clinic_logbooks
DIGITS := nist mnist usps swiss
PART_STRINGS := $(filter-out danish_years,$(STRINGS))
PART_DIGITS := $(filter-out mnist,$(DIGITS))
LABELLED := $(STRINGS:%=$(DATA)/strings/%.parquet) $(DIGITS:%=$(DATA)/digits/%.parquet)
MORE_STRINGS := paris_marriages quebec_copies
WORDS := bagnes census cremma hooker lyon marriages quebec stanford wills
FONTS := alex-brush allura bad-script birthstone bodoni-moda caveat cedarville-cursive corinthia \
	courier-prime covered-by-your-grace damion dancing-script ephesis great-vibes \
	herr-von-muellerhoff homemade-apple im-fell-english italianno kalam libre-franklin \
	licorice mansalva marck-script monsieur-la-doulaise montecarlo mr-de-haviland ms-madi \
	nanum-pen-script old-standard-tt oooh-baby parisienne pinyon-script reenie-beanie \
	rochester sacramento satisfy special-elite swanky-and-moo-moo tangerine \
	the-girl-next-door whisper yellowtail
UNSEEN := build/tally_boxes.parquet
form = $(BIN)/tallyhand layout pack us-$1 --out build/forms \
	$(patsubst %,$(DATA)/pages/us_census_$1/pages/%.jpg,$2)

.PHONY: demo test test-cluster lint model recogniser glance parts letters combined forms benchmark

demo: .venv/.installed
	$(BIN)/tallyhand demo --out demo

# The tests start many processes, and each would compile the source again.
test: .venv/.installed
	OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

# Starts SLURM, cron and an S3 server on this machine, so it needs root and is no part of CI.
test-cluster: .venv/.installed
	$(BIN)/python -m tests.cluster.run

# mypy and import-linter cannot follow the package mapping, so they get the tree as installed.
lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typing/tallyhand
	for top in kernels pipeline jobs; do ln -sfn ../../../$$top build/typing/tallyhand/$$top; done
	cd build/typing && ../../$(BIN)/mypy --config-file ../../pyproject.toml -p tallyhand
	PYTHONPATH=build/typing:.ci $(BIN)/lint-imports --no-cache

$(UNSEEN): .venv/.installed
	mkdir -p build
	$(BIN)/python -m benchmarks.comb_boxes $(DATA)/pages/tally_2024 100 $@

model: $(UNSEEN)
	$(BIN)/tallyhand train $(LABELLED) --out build/first-stage
	$(BIN)/tallyhand train $(LABELLED) --out build/network --from build/first-stage \
		--examples 650000 --seed 1 --unseen $(UNSEEN)
	cp build/network/model.json build/network/weights.safetensors pipeline/models/network/

# Needs npm, whose @fontsource packages hold the fonts.
build/fonts:
	mkdir -p $@.part
	cd $@.part && npm pack --silent $(FONTS:%=@fontsource/%) && for file in *.tgz; do \
		tar xzf $$file --wildcards --strip-components=2 '*-latin-400-normal.woff' || exit; done
	mv $@.part $@

build/sheet_words.parquet: .venv/.installed
	$(BIN)/python -m benchmarks.sheet_words $(DATA)/pages $@ 1850 1860 1870 1940

recogniser: build/fonts build/sheet_words.parquet
	$(BIN)/tallyhand train $(LABELLED) $(MORE_STRINGS:%=$(DATA)/strings/%.parquet) \
		$(WORDS:%=--words $(DATA)/words/%_words.parquet) --words build/sheet_words.parquet \
		--reader recogniser --fonts build/fonts --examples 600000 --out build/recogniser
	cp build/recogniser/model.json build/recogniser/weights.safetensors pipeline/models/recogniser/

glance: build/fonts
	$(BIN)/tallyhand train $(LABELLED) $(MORE_STRINGS:%=$(DATA)/strings/%.parquet) \
		--reader glance --fonts build/fonts --examples 600000 --out build/glance
	cp build/glance/model.json build/glance/weights.safetensors pipeline/models/glance/

parts: .venv/.installed
	$(BIN)/tallyhand train $(PART_STRINGS:%=$(DATA)/strings/%.parquet) \
		$(PART_DIGITS:%=$(DATA)/digits/%.parquet) --reader skeleton --out build/parts
	cp build/parts/model.json build/parts/parts.safetensors pipeline/models/parts/

letters: .venv/.installed
	$(BIN)/tallyhand train $(DATA)/letters/uppercase.parquet --alphabet letters \
		--examples 160000 --out build/letters
	cp build/letters/model.json build/letters/parts.safetensors pipeline/models/letters/

# Needed after any change to a model that it asks.
combined: $(UNSEEN)
	rm -rf build/combined
	$(BIN)/tallyhand train $(LABELLED) --reader combined --unseen $(UNSEEN) --out build/combined
	cp build/combined/model.json pipeline/models/combined/

forms: .venv/.installed
	rm -rf build/forms
	$(call form,1850,pa_wayne ia_davis_b)
	$(call form,1860,il_fayette)
	$(call form,1870,il_mason ny_sullivan)
	$(call form,1880,pa_wayne ks_jewell)
	$(call form,1900,pa_cumberland ks_jewell)
	$(call form,1910,ks_jewell_athens ks_jewell_browns)
	$(call form,1920,ks_jewell_browns)
	$(call form,1930,wi_milwaukee ks_jewell)
	$(call form,1940,ks_jewell)
	cp build/forms/*.safetensors pipeline/forms/

benchmark: $(UNSEEN)
	$(PIP) install --editable ".[bench]"
	for name in readers words pages rows votes cases touching learning certifying adapting \
		speed picture "combined --unseen $(UNSEEN)"; do \
		$(BIN)/python -m benchmarks.$$name --data $(DATA) || exit; done
	$(BIN)/python -m benchmarks.faults

# The usual wheel of torch for Linux carries gigabytes of CUDA. Where pip is offered no CPU build,
# uv knows where to get one. It also installs the rest much sooner, where it can reach an index.
.venv/.installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) install uv
	$(PIP) install $(LAZILY) $(TORCH)+cpu 2>/dev/null || $(UV) --torch-backend cpu $(TORCH)
	$(UV) $(if $(LAZILY),,--compile-bytecode) --editable ".[dev]" || $(PIP) install --editable ".[dev]"
	touch $@
