# For Linux and macOS: everything but pcalg and tpc, which `pcbridge install-r` takes
# from CRAN. bioconda has no builds for Windows; use environment-no-r.yml there.
name: pcbridge
channels:
  - conda-forge
  - bioconda
  - nodefaults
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
  - pyarrow
  - pyreadstat
  - scikit-learn
  - xgboost
  - xlrd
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
  - xlwt
  - r-bit64
  - r-haven
  - r-mice
  - r-sandwich
  - r-survey
  - r-survival
