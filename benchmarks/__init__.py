"""fourier-control beside its peers. docs/performance.md explains the parts."""
