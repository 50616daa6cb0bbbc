# conda-forge supplies what PyPI lacks: gensim for Python 3.14. pip installs the rest from the lock.
# `make` reads the channel and the pinned conda packages from this file too.
name: erglib
channels:
  - conda-forge
dependencies:
  - python=3.14
  - gensim=4.4.0
  - pip
  - pip:
      - --requirement requirements.lock
      - --editable .
