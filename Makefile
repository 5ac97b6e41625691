# Each target sets up all it needs in .venv.
BIN := .venv/bin

.PHONY: demo test lint benchmarks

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

benchmarks:
	@bash scripts/prepare.sh test
	$(BIN)/python -m benchmarks
