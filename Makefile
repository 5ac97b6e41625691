# Each target sets up all it needs in .venv.
BIN := .venv/bin

.PHONY: demo test lint docs benchmarks

demo:
	@bash scripts/prepare.sh demo
	$(BIN)/hdplugin demo

test:
	@bash scripts/prepare.sh test
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal $(TESTS)

lint:
	@bash scripts/prepare.sh test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Every warning fails it: a broken link or anchor, a missing picture, or a page that docs/index.md does not list.
docs:
	@bash scripts/prepare.sh docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/manual
	@echo "Open build/manual/index.html"

benchmarks:
	@bash scripts/prepare.sh test
	$(BIN)/python -m benchmarks
