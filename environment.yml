# Everything but pcalg and tpc, which come from CRAN: run `pcbridge install-r`.
name: pcbridge
channels:
  - conda-forge
  - bioconda
dependencies:
  - python>=3.10
  - pip
  - charset-normalizer
  - click
  - joblib
  - networkx
  - numba
  - numpy
  - pandas
  - scipy
  - tqdm
  # the extras
  - distributed
  - matplotlib-base
  - openpyxl
  - scikit-learn
  - xgboost
  # R, the bridge, and what it takes to build pcalg
  - r-base
  - rpy2
  - compilers
  - make
  - bioconductor-graph
  - bioconductor-rbgl
  - r-abind
  - r-bdsmatrix
  - r-bh
  - r-clue
  - r-corpcor
  - r-fastica
  - r-ggm
  - r-igraph
  - r-rcpp
  - r-rcpparmadillo
  - r-robustbase
  - r-sfsmisc
  - r-vcd
  # the tests
  - hypothesis
  - psutil
  - pytest
  - pytest-xdist
  - python-build
  - setuptools
  - statsmodels
  - wheel
