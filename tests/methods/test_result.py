from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from epiarena import InputError, Result, Target
from epiarena.methods import storage
from epiarena.methods.result import Cost


def reweighted():
    """Wide draws whose weights make them N(1, 0.5), on a scale at which `exp` overflows."""
    x = np.random.default_rng(0).normal(0, 2, (1, 20_000, 1))
    log_weights = 1e4 - 0.5 * ((x - 1) / 0.5) ** 2 + 0.5 * (x / 2) ** 2
    return Result(Target.ABC_POSTERIOR, ("x",), x, log_weights[..., 0])


def test_every_summary_applies_the_weights():
    result = reweighted()
    frame, close = result.to_pandas(), {"abs": 0.03}
    assert result.mean()["x"] == pytest.approx(1, **close)
    assert result.sd()["x"] == pytest.approx(0.5, **close)
    assert list(result.quantile([0.1587, 0.5]).loc["x"]) == pytest.approx([0.5, 1], **close)
    assert frame["x"] @ frame["weight"] == pytest.approx(1, **close)
    for draws in (result.resample(5000), result.to_arviz().posterior["x"].values):
        assert (draws.mean(), draws.std()) == pytest.approx((1, 0.5), **close)


def test_a_draw_of_no_weight_is_never_resampled():
    draws = np.arange(3.0).reshape(1, 3, 1)
    result = Result(Target.POSTERIOR, ("x",), draws, np.array([[-np.inf, 0, -np.inf]]))
    assert set(result.resample(100).ravel()) == {1}


def test_a_maximum_is_summarised_by_its_estimate():
    result = Result(Target.MAXIMUM, ("a", "b"), estimate=np.array([1.0, 2.0]))
    assert result.summary().to_dict() == {"estimate": {"a": 1, "b": 2}}
    assert result.resample(2).tolist() == [[1, 2], [1, 2]]


def test_the_notebook_display_shows_names_and_warnings_as_text():
    html = replace(reweighted(), names=("<b>",), warnings=["<script>"])._repr_html_()
    assert "&lt;b&gt;" in html and "&lt;script&gt;" in html and "<script>" not in html


def complete():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(
        {
            "a/b": ["06000", None],
            "count": [1, 2],
            "when": pd.to_datetime(["2020-03-01", "2020-03-02"]),
            "share": [np.nan, -np.inf],
            "ok": [True, False],
        }
    )
    return Result(
        Target.HEURISTIC,
        ("rho[80+]", "chain", "rho[in/out]", "β/%2F"),
        draws=rng.normal(size=(2, 5, 4)),
        log_weights=rng.normal(size=(2, 5)),
        estimate=rng.normal(size=4),
        ess=rng.random(4),
        rhat=np.array([1, np.nan, 2, np.inf]),
        converged=False,
        warnings=("One.", "Two."),
        diagnostics={"particles": np.int64(3), "log_likelihood": -np.inf, "stop_reason": "time"},
        traces={"z/y": rng.random(7), "b": rng.random((2, 3))},
        tables={"things": table, "none": pd.DataFrame({"x": np.empty(0)})},
        method="mine",
        simulator="ODE",
        settings={"distance": {"terms": [1, None]}},
        seed=2**70,
        cost=Cost(10**12, 1.5, 2.5, 0.5),
    )


@pytest.mark.parametrize(
    "changes", [{}, {"log_weights": None, "rhat": None}, {"draws": None, "log_weights": None}]
)
def test_every_field_survives_saving(changes, tmp_path):
    result = replace(complete(), **changes)
    result.save(tmp_path / "result.nc")
    loaded = Result.load(tmp_path / "result.nc")
    assert list(loaded.tables) == list(result.tables)
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table)
    for name in {field.name for field in fields(Result)} - {"tables"}:
        np.testing.assert_equal(getattr(loaded, name), getattr(result, name), err_msg=name)


def test_arviz_reads_the_file_with_the_weights_applied(tmp_path):
    import arviz

    reweighted().save(tmp_path / "result.nc")
    draws = arviz.from_netcdf(str(tmp_path / "result.nc")).posterior["x"]
    assert draws.dims == ("chain", "draw")
    assert float(draws.mean()) == pytest.approx(1, abs=0.03)


def test_arviz_sees_strata_as_labels():
    assert list(complete().to_arviz().posterior["rho"]["rho_dim_0"]) == ["80+", "in/out"]


def test_other_files_and_newer_formats_are_refused(tmp_path, monkeypatch):
    (tmp_path / "text.nc").write_text("hello")
    xr.Dataset({"x": ("n", [1])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with monkeypatch.context() as future:
        future.setattr(storage, "FORMAT_VERSION", 2)
        complete().save(tmp_path / "newer.nc")
    causes = {"text": "not a result", "other": "not a result", "newer": "newer", "no": "no such"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}.nc: .*{cause}"):
            Result.load(tmp_path / f"{name}.nc")
