# pcbridge without R, for any system, Windows too. The native engine does the search.
name: pcbridge
channels:
  - conda-forge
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
