"""The benchmark behind docs/internals/benchmarks.md: `make bench`, or `make bench PARTS="spin scaling"`."""
