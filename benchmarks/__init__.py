"""The measurements of docs/benchmarks.md. Without this file, a namesake could hide them."""
