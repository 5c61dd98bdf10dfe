# For clusters that lack a recent Python or a compiler. Either make it the environment of `make`,
#   conda env create --file envs/conda.yaml && conda activate fourier-control && make
# or let Snakemake run the jobs in it, with --sdm conda.
name: fourier-control
channels:
  - conda-forge
dependencies:
  - python=3.11
  - cxx-compiler
  - make
  - pip
  - pip:  # what the jobs import, as in requirements.txt
      - cloudpickle==3.1.3
      - cmaes==0.13.1
      - cmeel-boost==1.90.0
      - daqp==0.11.0
      - matplotlib==3.11.2
      - narwhals==2.31.0
      - nlopt==2.11.0
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pandas==3.1.2
      - piqp==0.7.0
      - psutil==7.2.2
      - pybind11==3.1.0
      - pydantic==2.14.4
      - pylatexenc==2.11
      - PyYAML==6.0.5
      - scipy==1.17.1
      - seaborn==0.13.2
      - sympy==1.14.0
      - threadpoolctl==3.8.0
      - tqdm==4.70.2
