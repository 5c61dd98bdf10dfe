# For clusters that lack a recent Python or a compiler. `make` then adds the pinned packages:
#   conda env create --file envs/conda.yaml && conda activate fourier-control && make
name: fourier-control
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - cxx-compiler
  - make
