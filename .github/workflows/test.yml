name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest]
        python: ["3.11", "3.13"]  # the oldest that we support, and the newest that gensim has wheels for
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      PYTHON: python
      PIP_EXTRA_INDEX_URL: https://download.pytorch.org/whl/cpu  # torch's small build
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: scripts/test

  wheel-on-windows:
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    runs-on: windows-latest
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Build the wheel, and install it
        run: |
          python -m pip wheel --no-deps --wheel-dir dist .
          python -m pip install --constraint constraints.txt dist/*.whl
      - name: Parse with both models, outside the checkout
        working-directory: ${{ runner.temp }}
        run: |
          for model in english english-accurate; do
            echo "Book the flight." | chenmanning parse -m "$model" -o parsed.conllu
            grep -E '^3[[:space:]]flight.*[[:space:]]obj[[:space:]]' parsed.conllu
          done
