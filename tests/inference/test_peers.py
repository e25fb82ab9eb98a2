"""The likelihood's rivals run as their best selves, or say why they do not."""

import sys

import pytest

import armabench as ab
from armabench.suite.catalogue import built_in, jobs_on
from armabench.suite.families.models import identified_model


def job_of(name, d, **setting):
    return jobs_on(built_in(name, "loglikelihood"), identified_model)(n=100, d=d, **setting)


@pytest.mark.parametrize("d", [1, 3])
@pytest.mark.parametrize(
    ("name", "package"), [("loglikelihood", "armabench"), ("statsmodels_loglike", "statsmodels"), ("as311", "drvarma")]
)
def test_all_give_the_likelihood_of_a_varma_2_1(name, package, d):
    pytest.importorskip(package)
    job = job_of(name, d, p=2)
    assert job.error(job.answer()) < 1e-9 < job.error(job.answer() + 1e-5)


def test_as311_is_skipped_without_its_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "drvarma", None)
    with pytest.raises(ab.NotApplicable, match="not installed"):
        job_of("as311", 1).answer()


def test_as311_is_skipped_without_its_c_engine(monkeypatch):
    pytest.importorskip("drvarma")
    monkeypatch.setitem(sys.modules, "drvarma._drvarma_engine", None)
    with pytest.raises(ab.NotApplicable, match="C engine"):
        job_of("as311", 1).answer()


def test_as197_gives_the_likelihood_of_one_real_series():
    pytest.importorskip("gretl")
    job = job_of("as197", 1, p=2)
    assert job.error(job.answer()) < 1e-9 < job.error(job.answer() + 1e-5)
    with pytest.raises(ab.NotApplicable, match="one real series"):
        job_of("as197", 3).answer()
