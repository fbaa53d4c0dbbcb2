import numpy as np
import pytest
from scipy import special

from epiarena.models.kernels.bits import uniform, uniform_pack
from epiarena.models.kernels.compiling import lean_kernel
from epiarena.models.kernels.elementary import exp, expm1, log, log1p, log_gamma
from epiarena.models.kernels.packs import WIDTH, store
from epiarena.models.kernels.pointers import pointer_to

EDGES = [0, 1, -1, 2, -2, np.inf, -np.inf, np.nan, 5e-324, 1.7e308, 709.7, 709.8, -745, -746]


@lean_kernel
def evaluate(x, out):
    for i in range(len(x)):
        out[0, i], out[1, i], out[2, i] = exp(x[i]), expm1(x[i]), log(x[i])
        out[3, i], out[4, i] = log1p(x[i]), log_gamma(x[i])


@lean_kernel
def uniforms(key, singly, packed):
    for i in range(WIDTH):
        singly[i] = uniform(key, 3 * WIDTH + i)
    store(pointer_to(packed), 0, WIDTH, uniform_pack(key, 3))


@pytest.fixture(scope="module")
def values():
    sizes = np.geomspace(1e-320, 1e300, 20_001)
    x = np.concatenate(
        [EDGES, sizes, -sizes, np.linspace(-750, 750, 20_001), np.linspace(-1, 9, 9999)]
    )
    out = np.empty((5, len(x)))
    evaluate(x, out)
    return x, out


@pytest.mark.parametrize(
    ("row", "reference"), list(enumerate([np.exp, np.expm1, np.log, np.log1p]))
)
def test_functions_match_numpy_to_a_few_last_places(values, row, reference):
    x, out = values
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(out[row], reference(x), rtol=7e-16, atol=5e-324)


def test_log_gamma_matches_scipy(values):
    x, out = values
    usual = (x > 1e-300) | (x == 0)
    np.testing.assert_allclose(out[4, usual], special.gammaln(x[usual]), rtol=2e-15, atol=2e-14)
    assert np.isnan(out[4, x < 0]).all()


def test_a_pack_of_uniforms_continues_the_same_stream():
    singly, packed = np.empty((2, WIDTH))
    uniforms(np.uint64(5), singly, packed)
    assert (singly == packed).all()
