import pytest

from erglib.methods import deepwalk

needs_gensim = pytest.mark.skipif(
    not deepwalk.is_gensim_installed(), reason=deepwalk.GENSIM_MISSING_MESSAGE
)
