name: Tests

on: [push, pull_request, workflow_dispatch]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: oven-sh/setup-bun@v2
        with:
          bun-version: 1.5.x
      - run: bun install --frozen-lockfile

      # With CI set, a test fails rather than skips where a public file or a Debian tool is missing, as they are here.
      - name: All tests
        if: runner.os != 'Windows'
        run: env -u CI bun test --timeout 60000
      - name: The tests that need no Unix
        if: runner.os == 'Windows'
        run: cat test/windows/portable*.txt | xargs env -u CI bun test --timeout 60000

      - name: Install the package
        if: ${{ !cancelled() }}
        run: |
          bun pm pack --filename "$RUNNER_TEMP/midiloom.tgz"
          cd "$RUNNER_TEMP"
          for installer in npm bun; do
            mkdir "$installer" && echo '{}' >"$installer/package.json"
            (cd "$installer" && "$installer" add --ignore-scripts ../midiloom.tgz)
          done
      - name: npx midiloom
        if: ${{ !cancelled() }}
        working-directory: ${{ runner.temp }}/npm
        shell: pwsh
        run: npx --no midiloom ports
      - name: bunx midiloom
        if: ${{ !cancelled() }}
        working-directory: ${{ runner.temp }}/bun
        shell: pwsh
        run: bunx --no-install midiloom ports

      - name: Biome and tsc
        if: ${{ !cancelled() && runner.os == 'Linux' }}
        run: bun run check
