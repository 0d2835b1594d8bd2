"""The benchmark behind docs/benchmarks.md: `make bench`, or `make bench PARTS="spin scaling"`."""
